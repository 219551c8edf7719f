namespace DcOpt;

/// <summary>
/// The DC algorithm of Pham Dinh and Le Thi (1997): linearise g, and minimise the convex rest. With c above 0 it is
/// the proximal form, (5) in Sun and Sun (2023).
/// </summary>
internal sealed class Dca(Problem problem, MethodSettings settings) : Method(problem.Size)
{
    private readonly Subproblem subproblem = new(problem);
    private readonly double c = settings.NonNegative("c") ?? 0;
    private readonly double[] slope = new double[problem.Size], nextSlope = new double[problem.Size];

    public override ReadOnlySpan<double> Multipliers => subproblem.Multipliers;

    public override int Patience => 50;

    public override Progress Step()
    {
        problem.Subtracted.Gradient(X, slope);
        Vec.Scale(-1, slope);
        Progress inner = subproblem.Solve(X, slope, c, X, Math.Min(0.1 * Target, 1e-3 * Residual));
        bool isShort = settings.IsShortStep(subproblem.X, X);
        double moved = Vec.MaxDistance(subproblem.X, X);
        subproblem.X.CopyTo(X);
        if (inner is Progress.NonFinite or Progress.Unbounded or Progress.Infeasible)
            return inner;
        problem.Subtracted.Gradient(X, nextSlope);
        Vec.AddScaled(1, slope, nextSlope);
        Progress progress = Report(Vec.MaxAbs(nextSlope) + c * moved + subproblem.Residual);
        return isShort ? Progress.PaperRuleMet : progress;
    }
}
