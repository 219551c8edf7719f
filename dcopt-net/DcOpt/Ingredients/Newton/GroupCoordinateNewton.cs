namespace DcOpt;

/// <summary>Block coordinate descent and Newton steps for a penalty on group norms. A group's coordinates are adjacent.</summary>
internal sealed class GroupCoordinateNewton(ProxPart part, int size) : CoordinateNewton
{
    private readonly ScalarPenalty profile = part.Radial!.Penalty;
    private readonly int[] groupOf = part.Radial.Groups.GroupOfEach(size);

    public override void Residuals(ReadOnlySpan<int> entries, ReadOnlySpan<double> u, ReadOnlySpan<double> gradient, Span<double> result)
    {
        for (int start = 0, count; start < entries.Length; start += count)
        {
            count = BlockLength(entries, start);
            double norm = Vec.Norm(u.Slice(start, count)), force = Vec.Norm(gradient.Slice(start, count));
            double pull = part.CoreWeight * profile.Slope(LamOf(entries[start]), norm);
            for (int k = start; k < start + count; k++)
                result[k] = Math.Abs(norm > 0 ? gradient[k] + pull * u[k] / norm : force > pull ? gradient[k] * (1 - pull / force) : 0);
        }
    }

    protected override double Sweep()
    {
        double excess = 0;
        FreeCount = 0;
        for (int start = 0, count; start < Model.Size; start += count)
        {
            count = BlockLength(start);
            double bound = 0, trace = 0;
            for (int i = 0; i < count; i++)
            {
                Slopes[i] = Model.Slope(start + i);
                (bound, trace) = (Math.Max(bound, Model.Diagonal[start + i]), trace + Model.Diagonal[start + i]);
            }

            // The block's Lipschitz constant lies between its largest diagonal entry and its trace.
            while (ProxStep(start, count, 1 / bound) is > 0 and double squares && bound < trace
                && Model.Curvature(start, Trial.AsSpan(0, count)) > 1.5 * bound * squares)
            {
                bound *= 2;
            }

            for (int i = 0; i < count; i++)
            {
                if (Math.Abs(Trial[i]) > 4 * Vec.Epsilon * Math.Abs(Direction[i]))
                    excess = Math.Max(excess, Math.Abs(Trial[i]) * bound / Allowed[start + i]);
                MoveTo(start + i, Direction[i]);
                FreeCount += Direction[i] != 0 ? 1 : 0;
            }
        }

        return excess;
    }

    protected override void Linearise(bool withConcavity)
    {
        int position = 0;
        for (int start = 0, count; start < Model.Size; start += count)
        {
            count = BlockLength(start);
            double lam = Lam(start), norm = Vec.Norm(Point.AsSpan(start, count));
            if (norm == 0 && lam > 0)
                continue;
            double across = lam == 0 ? 0 : part.CoreWeight * profile.Slope(lam, norm) / norm;
            double along = lam == 0 || !withConcavity ? 0 : part.CoreWeight * profile.Curvature(lam, norm);
            for (int k = start, first = position; k < start + count; k++, position++)
            {
                Face.Set(position, k, across, first, lam == 0 ? 0 : Point[k] / norm, along - across);
                Slopes[position] = Model.Slope(k);
                Direction[position] = -Slopes[position] - across * Point[k];
            }
        }

        Face.End(position);
    }

    protected override void Newton()
    {
        if (!TryDirection())
            return;
        for (double length = 1; length > 1e-9; length /= 3)
        {
            Vec.Scale(length, Direction.AsSpan(0, Face.Count), Trial);
            if (!TryTrial())
                continue;
            for (int a = 0; a < Face.Count; a++)
                Point[Face.Coordinates[a]] += Trial[a];
            return;
        }
    }

    protected override double PenaltyChange()
    {
        double change = 0;
        for (int a = 0, count; a < Face.Count; a += count)
        {
            int start = Face.Coordinates[a];
            count = BlockLength(start);
            ReadOnlySpan<double> from = Point.AsSpan(start, count), move = Trial.AsSpan(a, count);
            double lam = Lam(start), norm = Vec.Norm(from), gain = 2 * Vec.Dot(from, move) + Vec.Dot(move, move);
            if (lam > 0)
                change += profile.Change(lam, norm, Math.Max(gain / (norm + Math.Sqrt(Math.Max(norm * norm + gain, 0))), -norm));
        }

        return part.CoreWeight * change;
    }

    private double Lam(int k) => LamOf(Indices[k]);

    private double LamOf(int entry) => groupOf[entry] is >= 0 and int group ? profile.Lam[group] : 0;

    private int BlockLength(int start) => BlockLength(Indices.AsSpan(0, Model.Size), start);

    private int BlockLength(ReadOnlySpan<int> entries, int start)
    {
        int end = start + 1, group = groupOf[entries[start]];
        while (group >= 0 && end < entries.Length && groupOf[entries[end]] == group)
            end++;
        return end - start;
    }

    /// <summary>Puts the block's prox-gradient point in Direction and the move in Trial; returns the move's square.</summary>
    private double ProxStep(int start, int count, double step)
    {
        Span<double> to = Direction.AsSpan(0, count), move = Trial.AsSpan(0, count);
        Vec.Step(Point.AsSpan(start, count), -step, Slopes.AsSpan(0, count), to);
        double norm = Vec.Norm(to), kept = MayJump || Lam(start) == 0
            ? profile.ProxOfMagnitude(Lam(start), norm, part.CoreWeight * step, 0, double.PositiveInfinity)
            : Math.Max(norm - part.CoreWeight * step * profile.Slope(Lam(start), Vec.Norm(Point.AsSpan(start, count))), 0);
        if (kept == 0)
            to.Clear();
        else
            Vec.Scale(kept / norm, to);
        Vec.Subtract(to, Point.AsSpan(start, count), move);
        return Vec.Dot(move, move);
    }
}
