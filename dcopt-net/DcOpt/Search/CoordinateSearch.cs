namespace DcOpt;

/// <summary>
/// Tabu search for a quadratic in a box (after Glover, Kochenberger and Alidaee 1998). A move sends one coordinate to
/// the best other place along its axis, even uphill; it may not move again for a while, and the others settle.
/// </summary>
internal sealed class CoordinateSearch(Problem problem)
{
    private const int MaxSize = 2000;
    private const double MaxWork = 4e6;

    private readonly double[] gradient = new double[problem.Size], point = new double[problem.Size];
    private readonly int[] tabuUntil = new int[problem.Size];
    private readonly Limits box = problem.Simple.Box!;
    private SquareMatrix hessian = null!;

    public static bool Fits(Problem problem) =>
        problem is { Couplings: [], Opaque.IsEmpty: true, Subtracted.IsEmpty: true, Simple: { IsSet: true, Core: null, Box: { } box }, Size: <= MaxSize }
        && Vec.IsFinite(box.Lower) && Vec.IsFinite(box.Upper) && problem.Smooth.All(Traits.Hessian) && problem.Smooth.Parts.All(part => part.Term.IsQuadratic)
        && !problem.Smooth.Parts.All(part => part.Weight > 0 && part.Term.Is(Traits.Convex));

    public bool Improve(Span<double> x, double value)
    {
        var builder = new DenseHessian(x.Length);
        builder.Clear();
        foreach (var (weight, term) in problem.Smooth.Parts)
            term.AddHessian(x, weight, builder);
        (hessian = builder.Matrix).Mirror();
        x.CopyTo(point);
        problem.Gradient(x, gradient);
        var random = new SplitMix(16);
        double first = value, current = value, small = 1e-7 * Math.Abs(value);
        for (int move = 1; move <= Math.Min(10 * x.Length, MaxWork / x.Length) && !SolveScope.ShouldStop(); move++)
        {
            var (j, target, change) = BestMove(move, value - current - small, small);
            if (j < 0)
                break;
            Vec.AddScaled(target - point[j], hessian.Row(j), gradient);
            (point[j], current) = (target, current + change);
            tabuUntil[j] = target == box.Lower[j] || target == box.Upper[j] ? move + 2 + (int)(random.Next() * Math.Min(x.Length / 3.0, 12)) : 0;
            if (current < value - small)
            {
                point.CopyTo(x);
                value = current;
            }
        }

        return value < first;
    }

    /// <summary>A tabu move is allowed if it changes the objective by less than the record asks.</summary>
    private (int Index, double Target, double Change) BestMove(int move, double toBeatRecord, double small)
    {
        var best = (Index: -1, Target: 0.0, Change: double.PositiveInfinity);
        for (int j = 0; j < point.Length; j++)
        {
            double curvature = hessian[j, j], here = point[j];
            double inner = curvature > 0 ? Vec.Clip(here - gradient[j] / curvature, box.Lower[j], box.Upper[j]) : here;
            foreach (double target in (ReadOnlySpan<double>)[box.Lower[j], box.Upper[j], inner])
            {
                double step = target - here, change = step * (gradient[j] + curvature * step / 2);
                bool isReal = change < -small || Math.Abs(step) > 0.25 * (box.Upper[j] - box.Lower[j]);
                if (isReal && change < best.Change && (tabuUntil[j] < move || change < toBeatRecord))
                    best = (j, target, change);
            }
        }

        return best;
    }
}
