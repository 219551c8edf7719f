namespace DcOpt;

/// <summary>
/// The DC algorithm of Pham Dinh and Le Thi (1997): linearise g, and minimise the convex rest. With c above 0 it is
/// the proximal form, (5) in Sun and Sun (2023).
/// </summary>
internal sealed class Dca(Problem problem, MethodSettings options) : Method(problem.Size)
{
    private readonly DcaSettings settings = DcaSettings.For(options);
    private readonly Subproblem subproblem = new(problem);
    private readonly double[] slope = new double[problem.Size], slopeChange = new double[problem.Size];

    public override ReadOnlySpan<double> Multipliers => subproblem.Multipliers;

    public override int Patience => settings.Patience;

    /// <summary>Adding ½ρ‖x‖² to both a weakly convex black box and g is the same as adding ρ to c.</summary>
    private double Curvature => settings.C + subproblem.BlackBoxConcavity;

    public override ReadOnlySpan<double> Aggregate(out double error) => subproblem.Aggregate(out error);

    public override Progress Step()
    {
        problem.Subtracted.Gradient(X, slope);
        Vec.Scale(-1, slope);
        double accuracy = Math.Min(settings.InnerShareOfTarget * Target, settings.InnerShareOfResidual * Residual);
        Progress inner = subproblem.Solve(X, slope, Curvature, X, accuracy);
        bool isShort = options.IsShortStep(subproblem.X, X);
        double moved = Vec.MaxDistance(subproblem.X, X);
        subproblem.X.CopyTo(X);
        if (Subproblem.HasFailed(inner))
            return inner;

        problem.Subtracted.Gradient(X, slopeChange);
        Vec.AddScaled(1, slope, slopeChange);
        Progress progress = Report(Vec.MaxAbs(slopeChange) + Curvature * moved + subproblem.Residual);
        return isShort ? Progress.PaperRuleMet : progress;
    }
}
