using static DcOpt.CoordinateNewtonSettings;

namespace DcOpt;

/// <summary>Coordinate descent and active-set Newton steps for a separable penalty.</summary>
internal sealed class ScalarCoordinateNewton(ProxPart penalty) : CoordinateNewton
{
    // Where the trial move puts each coordinate of the face, exactly so at a kink or a bound.
    private double[] landing = [];

    public override void Residuals(
        ReadOnlySpan<int> entries, ReadOnlySpan<double> u, ReadOnlySpan<double> gradient, Span<double> result)
    {
        for (int k = 0; k < entries.Length; k++)
            result[k] = Math.Abs(penalty.Descent(entries[k], u[k], gradient[k]));
    }

    public override bool WouldJump(
        QuadraticModel model, ReadOnlySpan<int> entries, ReadOnlySpan<double> u, ReadOnlySpan<double> gradient)
    {
        for (int k = 0; k < entries.Length; k++)
        {
            double step = 1 / model.Diagonal[k];
            double move = penalty.ProxAt(entries[k], u[k] - step * gradient[k], step) - u[k];
            double slope = Math.Abs(penalty.Descent(entries[k], u[k], gradient[k]));
            if (Math.Abs(move) > Scalar.JumpOverGradientStep * step * slope + Scalar.JumpShareOfPoint * Math.Abs(u[k]))
                return true;
        }

        return false;
    }

    protected override double Sweep()
    {
        Span<double> diagonal = Model.Diagonal;
        bool usesProx = MayJump || !penalty.CanJump;
        double excess = 0;
        int free = 0;
        for (int k = 0; k < diagonal.Length; k++)
        {
            double from = Point[k];
            double to = usesProx
                ? penalty.ProxAt(Indices[k], from - Model.Slope(k) / diagonal[k], 1 / diagonal[k])
                : MinimiseUpToKink(k);
            free += to != 0 ? 1 : 0;
            if (to == from)
                continue;
            double move = Math.Abs(to - from);
            double share = move > RoundingMove * Math.Abs(from) ? move * diagonal[k] / Allowed[k] : 0;
            excess = Math.Max(excess, share);

            // After a Newton step most moves are rounding, and each would read a whole row.
            if (share > Scalar.NegligibleExcess || !penalty.IsFree(Indices[k], to))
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
                AddToFace(count++, k, withConcavity ? penalty.Curvature(Indices[k], Point[k]) : 0);
        }

        Face.End(count);
    }

    /// <summary>Each step that meets kinks or bounds leaves those coordinates there, and the rest go on.</summary>
    protected override void Newton()
    {
        Vec.Grow(ref landing, Model.Size);
        bool hasDirection = TryDirection();
        int restarts = 0;
        while (hasDirection && !SolveScope.ShouldStop() && TryStep(out int stopped) && stopped > 0)
        {
            int maxRestarts = Model.DropsCheaply(1, Face.Count) ? Scalar.MaxRefactorings : Scalar.MaxIterativeRestarts;
            if (Model.DropsCheaply(stopped, Face.Count))
                hasDirection = TryDirectionAfterDrops();
            else
                hasDirection = ++restarts <= maxRestarts && TryDirection();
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
    private double MinimiseUpToKink(int k)
    {
        double descent = penalty.Descent(Indices[k], Point[k], Model.Slope(k));
        var (lower, upper) = penalty.Piece(Indices[k], Point[k], -descent);
        return Vec.Clip(Point[k] - descent / Model.Diagonal[k], lower, upper);
    }

    private void AddToFace(int position, int k, double curvature)
    {
        Face.Set(position, k, curvature);
        Slopes[position] = Model.Slope(k);
        Direction[position] = -Slopes[position] - penalty.Slopes(Indices[k], Point[k]).Right;
    }

    /// <summary>Those still free keep their curvatures, so that the factor only loses rows.</summary>
    private bool TryDirectionAfterDrops()
    {
        int count = 0;
        for (int a = 0; a < Face.Count; a++)
        {
            int k = Face.Coordinates[a];
            if (penalty.IsFree(Indices[k], Point[k]))
                AddToFace(count++, k, Face.Curvatures[a]);
        }

        Face.End(count);
        return count > 0 && Model.Solve(Face, Direction.AsSpan(0, count));
    }

    /// <summary>Tries the clipped step at a few lengths, then the step to the first kink, then shorter ones.</summary>
    /// <param name="stopped">How many coordinates the step has left at a kink or a bound.</param>
    private bool TryStep(out int stopped)
    {
        double toKink = LengthToFirstKink();
        double length = 1;
        for (int attempt = 0; attempt < Scalar.MaxTrials; attempt++)
        {
            stopped = PlaceTrial(length);
            if (TryTrial())
            {
                for (int a = 0; a < Face.Count; a++)
                    Point[Face.Coordinates[a]] = landing[a];
                return true;
            }

            if (length <= toKink)
                length /= Scalar.DivisorBeforeKink;
            else if (attempt >= Scalar.MaxCutsBeyondKink || toKink < Scalar.NearKink)
                length = toKink;
            else
                length = Math.Max(length / Scalar.DivisorBeyondKink, toKink);
        }

        stopped = 0;
        return false;
    }

    /// <summary>The share of the direction that reaches a kink or a bound; at most 1.</summary>
    private double LengthToFirstKink()
    {
        double length = 1;
        for (int a = 0; a < Face.Count; a++)
        {
            if (Direction[a] == 0)
                continue;
            int k = Face.Coordinates[a];
            var (lower, upper) = penalty.Piece(Indices[k], Point[k], 0);
            double room = (Direction[a] > 0 ? upper : lower) - Point[k];
            length = Math.Min(length, room / Direction[a] * (1 + Scalar.Overshoot));
        }

        return length;
    }

    /// <summary>Clips this share of the direction at kinks and bounds, and returns how many it meets.</summary>
    private int PlaceTrial(double length)
    {
        int stopped = 0;
        for (int a = 0; a < Face.Count; a++)
        {
            int k = Face.Coordinates[a];
            var (lower, upper) = penalty.Piece(Indices[k], Point[k], 0);
            landing[a] = Vec.Clip(Point[k] + length * Direction[a], lower, upper);
            Trial[a] = landing[a] - Point[k];
            stopped += landing[a] == lower || landing[a] == upper ? 1 : 0;
        }

        return stopped;
    }
}
