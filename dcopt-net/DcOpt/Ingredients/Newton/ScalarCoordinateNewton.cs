namespace DcOpt;

/// <summary>Coordinate descent and active-set Newton steps for a separable penalty.</summary>
internal sealed class ScalarCoordinateNewton(ProxPart penalty) : CoordinateNewton
{
    private double[] landing = [];

    public override void Residuals(ReadOnlySpan<int> entries, ReadOnlySpan<double> u, ReadOnlySpan<double> gradient, Span<double> result)
    {
        for (int k = 0; k < entries.Length; k++)
            result[k] = Math.Abs(penalty.Descent(entries[k], u[k], gradient[k]));
    }

    public override bool WouldJump(QuadraticModel model, ReadOnlySpan<int> entries, ReadOnlySpan<double> u, ReadOnlySpan<double> gradient)
    {
        for (int k = 0; k < entries.Length; k++)
        {
            double step = 1 / model.Diagonal[k], move = penalty.ProxAt(entries[k], u[k] - step * gradient[k], step) - u[k];
            if (Math.Abs(move) > 100 * step * Math.Abs(penalty.Descent(entries[k], u[k], gradient[k])) + 1e-9 * Math.Abs(u[k]))
                return true;
        }

        return false;
    }

    protected override double Sweep()
    {
        Span<double> diagonal = Model.Diagonal;
        double excess = 0;
        int free = 0;
        for (int k = 0; k < diagonal.Length; k++)
        {
            double from = Point[k], to = MayJump || !penalty.CanJump ? penalty.ProxAt(Indices[k], from - Model.Slope(k) / diagonal[k], 1 / diagonal[k]) : Slide(k);
            free += to != 0 ? 1 : 0;
            if (to == from)
                continue;
            double share = Math.Abs(to - from) > 4 * Vec.Epsilon * Math.Abs(from) ? Math.Abs(to - from) * diagonal[k] / Allowed[k] : 0;
            excess = Math.Max(excess, share);

            // After a Newton step most moves are rounding, and each would read a whole row.
            if (share > 1e-3 || !penalty.IsFree(Indices[k], to))
                MoveTo(k, to);
        }

        FreeCount = free;
        return excess;
    }

    protected override void Linearise(bool withConcavity)
    {
        int count = 0;
        for (int k = 0; k < Model.Size; k++)
        {
            if (penalty.IsFree(Indices[k], Point[k]))
                Free(count++, k, withConcavity ? penalty.Bend(Indices[k], Point[k]) : 0);
        }

        Face.End(count);
    }

    /// <summary>Each step that meets kinks or bounds leaves those coordinates there, and the rest go on.</summary>
    protected override void Newton()
    {
        Vec.Grow(ref landing, Model.Size);
        bool hasDirection = TryDirection();
        for (int refactored = 0; hasDirection && !SolveScope.ShouldStop() && TryStep(out int stopped) && stopped > 0;)
        {
            hasDirection = Model.DropsCheaply(stopped, Face.Count)
                ? TryDirectionAfterDrops()
                : ++refactored <= (Model.DropsCheaply(1, Face.Count) ? 8 : 1) && TryDirection();
        }
    }

    protected override double PenaltyChange()
    {
        double change = 0;
        for (int a = 0; a < Face.Count; a++)
            change += penalty.ChangeAt(Indices[Face.Coordinates[a]], Point[Face.Coordinates[a]], landing[a]);
        return change;
    }

    /// <summary>The minimiser along a coordinate with the penalty linearised, up to the next kink.</summary>
    private double Slide(int k)
    {
        double descent = penalty.Descent(Indices[k], Point[k], Model.Slope(k));
        var (lower, upper) = penalty.Piece(Indices[k], Point[k], -descent);
        return Vec.Clip(Point[k] - descent / Model.Diagonal[k], lower, upper);
    }

    private void Free(int position, int k, double bend)
    {
        Face.Set(position, k, bend);
        Slopes[position] = Model.Slope(k);
        Direction[position] = -Slopes[position] - penalty.Slopes(Indices[k], Point[k]).Right;
    }

    /// <summary>The coordinates that are still free keep their bends, so that the factor only loses rows.</summary>
    private bool TryDirectionAfterDrops()
    {
        int count = 0;
        for (int a = 0; a < Face.Count; a++)
        {
            int k = Face.Coordinates[a];
            if (penalty.IsFree(Indices[k], Point[k]))
                Free(count++, k, Face.Bends[a]);
        }

        Face.End(count);
        return count > 0 && Model.Solve(Face, Direction.AsSpan(0, count));
    }

    /// <summary>Tries the clipped step at a few lengths, then the step to the first kink, then shorter ones.</summary>
    private bool TryStep(out int stopped)
    {
        double first = 1;
        for (int a = 0; a < Face.Count; a++)
        {
            int k = Face.Coordinates[a];
            var (lower, upper) = penalty.Piece(Indices[k], Point[k], 0);
            if (Direction[a] != 0)
                first = Math.Min(first, ((Direction[a] > 0 ? upper : lower) - Point[k]) / Direction[a] * (1 + 1e-12));
        }

        double length = 1;
        for (int attempt = 0; attempt < 10; attempt++)
        {
            stopped = 0;
            for (int a = 0; a < Face.Count; a++)
            {
                int k = Face.Coordinates[a];
                var (lower, upper) = penalty.Piece(Indices[k], Point[k], 0);
                landing[a] = Vec.Clip(Point[k] + length * Direction[a], lower, upper);
                Trial[a] = landing[a] - Point[k];
                stopped += landing[a] == lower || landing[a] == upper ? 1 : 0;
            }

            if (TryTrial())
            {
                for (int a = 0; a < Face.Count; a++)
                    Point[Face.Coordinates[a]] = landing[a];
                return true;
            }

            length = length <= first ? length / 4 : attempt >= 3 || first < 1e-6 ? first : Math.Max(length / 3, first);
        }

        stopped = 0;
        return false;
    }
}
