namespace DcOpt;

/// <summary>
/// Tabu search for a quadratic in a box (after Glover, Kochenberger and Alidaee 1998). A move sends one coordinate to
/// the best other place along its axis, even uphill; it may not move again for a while, and the others settle.
/// </summary>
internal sealed class CoordinateSearch(Problem problem)
{
    /// <summary>The most variables, since the Hessian is stored dense.</summary>
    private const int MaxSize = 2000;

    /// <summary>The moves allowed for each variable.</summary>
    private const int MovesPerVariable = 10;

    /// <summary>The limit on moves times variables.</summary>
    private const double MaxWork = 4e6;

    /// <summary>A coordinate that reaches a bound is tabu for this many moves, and for a random number more.</summary>
    private const int LeastTenure = 2;

    /// <summary>That random number is below this, and below the variables divided by the next constant.</summary>
    private const double MaxExtraTenure = 12, VariablesPerExtraTenure = 3;

    /// <summary>A relative change of the objective below this is no gain.</summary>
    private const double NegligibleChange = 1e-7;

    /// <summary>A move without a gain must cross this share of the distance between the bounds.</summary>
    private const double LeastUphillStep = 0.25;

    private const int Seed = 16;

    private readonly double[] gradient = new double[problem.Size];
    private readonly double[] point = new double[problem.Size];
    private readonly int[] tabuUntil = new int[problem.Size];
    private readonly Limits box = problem.Simple.Box!;

    public static bool Fits(Problem problem) =>
        problem is { Couplings: [], Opaque.IsEmpty: true, Subtracted.IsEmpty: true, Size: <= MaxSize }
        && problem.Simple is { IsSet: true, Core: null, Box: { } box }
        && Vec.IsFinite(box.Lower)
        && Vec.IsFinite(box.Upper)
        && IsNonconvexQuadratic(problem.Smooth);

    public bool Improve(Span<double> x, double value)
    {
        SquareMatrix hessian = HessianAt(x);
        x.CopyTo(point);
        problem.Gradient(x, gradient);
        var random = new SplitMix(Seed);
        double best = value;
        double current = value;
        double negligible = NegligibleChange * Math.Abs(value);
        double maxMoves = Math.Min(MovesPerVariable * x.Length, MaxWork / x.Length);
        double extraTenure = Math.Min(x.Length / VariablesPerExtraTenure, MaxExtraTenure);
        for (int move = 1; move <= maxMoves && !SolveScope.ShouldStop(); move++)
        {
            var (j, target, change) = BestMove(hessian, move, best - current - negligible, negligible);
            if (j < 0)
                break;
            Vec.AddScaled(target - point[j], hessian.Row(j), gradient);
            point[j] = target;
            current += change;
            bool isAtBound = target == box.Lower[j] || target == box.Upper[j];
            tabuUntil[j] = isAtBound ? move + LeastTenure + (int)(random.Next() * extraTenure) : 0;
            if (current < best - negligible)
            {
                point.CopyTo(x);
                best = current;
            }
        }

        return best < value;
    }

    private static bool IsNonconvexQuadratic(TermSum smooth) =>
        smooth.All(Traits.Hessian)
        && smooth.Parts.All(part => part.Term.IsQuadratic)
        && !smooth.Parts.All(part => part.Weight > 0 && part.Term.Is(Traits.Convex));

    private SquareMatrix HessianAt(ReadOnlySpan<double> x)
    {
        var builder = new DenseHessian(x.Length);
        builder.Clear();
        foreach (var (weight, term) in problem.Smooth.Parts)
            term.AddHessian(x, weight, builder);
        builder.Matrix.Mirror();
        return builder.Matrix;
    }

    /// <summary>
    /// The allowed move that changes the objective least; its index is −1 if there is none. A tabu move is allowed if
    /// its change is below the aspiration, which makes the point the best so far.
    /// </summary>
    private (int Index, double Target, double Change) BestMove(
        SquareMatrix hessian, int move, double aspiration, double negligible)
    {
        var best = (Index: -1, Target: 0.0, Change: double.PositiveInfinity);
        for (int j = 0; j < point.Length; j++)
        {
            var (lower, upper) = (box.Lower[j], box.Upper[j]);
            double curvature = hessian[j, j];
            double here = point[j];
            double minimiser = curvature > 0 ? Vec.Clip(here - gradient[j] / curvature, lower, upper) : here;
            foreach (double target in (ReadOnlySpan<double>)[lower, upper, minimiser])
            {
                double step = target - here;
                double change = step * (gradient[j] + curvature * step / 2);
                bool isWorthwhile = change < -negligible || Math.Abs(step) > LeastUphillStep * (upper - lower);
                if (isWorthwhile && change < best.Change && (tabuUntil[j] < move || change < aspiration))
                    best = (j, target, change);
            }
        }

        return best;
    }
}
