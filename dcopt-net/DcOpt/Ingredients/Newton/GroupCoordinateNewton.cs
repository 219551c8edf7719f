using static DcOpt.CoordinateNewtonSettings;

namespace DcOpt;

/// <summary>
/// Block coordinate descent and Newton steps for a penalty on group norms. A group's coordinates are adjacent, and
/// one that is in no group is a block of its own with no penalty.
/// </summary>
internal sealed class GroupCoordinateNewton(ProxPart part, int size) : CoordinateNewton
{
    private readonly ScalarPenalty profile = part.Radial!.Penalty;
    private readonly int[] groupOf = part.Radial.Groups.GroupOfEach(size);

    public override void Residuals(
        ReadOnlySpan<int> entries, ReadOnlySpan<double> u, ReadOnlySpan<double> gradient, Span<double> result)
    {
        for (int start = 0, count; start < entries.Length; start += count)
        {
            count = BlockLength(entries, start);
            double norm = Vec.Norm(u.Slice(start, count));
            double penaltySlope = part.CoreWeight * profile.Slope(LamOf(entries[start]), norm);
            if (norm > 0)
            {
                for (int k = start; k < start + count; k++)
                    result[k] = Math.Abs(gradient[k] + penaltySlope * u[k] / norm);
                continue;
            }

            double gradientSize = Vec.Norm(gradient.Slice(start, count));
            for (int k = start; k < start + count; k++)
                result[k] = gradientSize > penaltySlope ? Math.Abs(gradient[k] * (1 - penaltySlope / gradientSize)) : 0;
        }
    }

    protected override double Sweep()
    {
        double excess = 0;
        FreeCount = 0;
        for (int start = 0, count; start < Model.Size; start += count)
        {
            count = BlockLength(start);
            double curvature = FindBlockStep(start, count);
            for (int i = 0; i < count; i++)
            {
                if (Math.Abs(Trial[i]) > RoundingMove * Math.Abs(Direction[i]))
                    excess = Math.Max(excess, Math.Abs(Trial[i]) * curvature / Allowed[start + i]);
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
            double lam = Lam(start);
            double norm = Vec.Norm(Point.AsSpan(start, count));
            if (norm == 0 && lam > 0)
                continue;

            // The penalty's curvature across the block's own direction, and along it.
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
        for (double length = 1; length > Group.ShortestStep; length /= Group.Divisor)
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
            double lam = Lam(start);
            if (!(lam > 0))
                continue;

            // Going through the change of the square keeps a small change of the norm accurate.
            ReadOnlySpan<double> from = Point.AsSpan(start, count), move = Trial.AsSpan(a, count);
            double norm = Vec.Norm(from);
            double squareChange = 2 * Vec.Dot(from, move) + Vec.Dot(move, move);
            double newNorm = Math.Sqrt(Math.Max(norm * norm + squareChange, 0));
            change += profile.Change(lam, norm, Math.Max(squareChange / (norm + newNorm), -norm));
        }

        return part.CoreWeight * change;
    }

    private double Lam(int k) => LamOf(Indices[k]);

    private double LamOf(int entry) => groupOf[entry] is >= 0 and int group ? profile.Lam[group] : 0;

    private int BlockLength(int start) => BlockLength(Indices.AsSpan(0, Model.Size), start);

    private int BlockLength(ReadOnlySpan<int> entries, int start)
    {
        int group = groupOf[entries[start]];
        int end = start + 1;
        while (group >= 0 && end < entries.Length && groupOf[entries[end]] == group)
            end++;
        return end - start;
    }

    /// <summary>Makes a <see cref="ProxStep"/> that descends, and returns the curvature that it assumed.</summary>
    private double FindBlockStep(int start, int count)
    {
        // The block's Lipschitz constant lies between its largest diagonal entry and its trace.
        double curvature = 0, trace = 0;
        for (int i = 0; i < count; i++)
        {
            Slopes[i] = Model.Slope(start + i);
            curvature = Math.Max(curvature, Model.Diagonal[start + i]);
            trace += Model.Diagonal[start + i];
        }

        for (; ; curvature *= 2)
        {
            double squaredMove = ProxStep(start, count, 1 / curvature);
            bool isTooLong = squaredMove > 0
                && curvature < trace
                && Model.Curvature(start, Trial.AsSpan(0, count)) > Group.CurvatureSlack * curvature * squaredMove;
            if (!isTooLong)
                return curvature;
        }
    }

    /// <summary>Puts the block's prox-gradient point in Direction and the move in Trial; returns its square.</summary>
    private double ProxStep(int start, int count, double step)
    {
        Span<double> to = Direction.AsSpan(0, count), move = Trial.AsSpan(0, count);
        Vec.Step(Point.AsSpan(start, count), -step, Slopes.AsSpan(0, count), to);
        double lam = Lam(start);
        double norm = Vec.Norm(to);
        double proxStep = part.CoreWeight * step;

        // With its slope held fixed the penalty cannot jump.
        double kept = MayJump || lam == 0
            ? profile.ProxOfMagnitude(lam, norm, proxStep, 0, double.PositiveInfinity)
            : Math.Max(norm - proxStep * profile.Slope(lam, Vec.Norm(Point.AsSpan(start, count))), 0);
        if (kept == 0)
            to.Clear();
        else
            Vec.Scale(kept / norm, to);
        Vec.Subtract(to, Point.AsSpan(start, count), move);
        return Vec.Dot(move, move);
    }
}
