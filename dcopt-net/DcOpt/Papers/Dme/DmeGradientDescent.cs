namespace DcOpt;

/// <summary>Gradient descent on the difference of the Moreau envelopes of φ and g: (4) in Sun and Sun (2023).</summary>
internal sealed class DmeGradientDescent(Problem problem, MethodSettings settings) : Method(problem.Size)
{
    private readonly Subproblem proxOfPhi = new(problem);
    private readonly SubtractedProx proxOfG = new(problem);
    private double mu, alpha;

    /// <summary>The point at which the smoothed objective is being minimised.</summary>
    public double[] Z { get; } = new double[problem.Size];

    public override ReadOnlySpan<double> Multipliers => proxOfPhi.Multipliers;

    public override ReadOnlySpan<double> SubtractedSlope => proxOfG.Slope;

    public override int Patience => 300;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        var lipschitz = new LipschitzConstant(problem, settings);
        lipschitz.Start(X);

        // Any μ below 1/m will do when φ is m-weakly convex; a larger one takes fewer, dearer steps.
        double m = Math.Min(problem.Smooth.WeakConvexity(), lipschitz.Value);
        mu = settings.Positive("mu") ?? Math.Min((settings.FollowsPaper ? 1 : 10) / lipschitz.Value, 0.5 / m);
        double share = Math.Min(mu * m, 0.9);
        alpha = settings.Positive("alpha") ?? mu * (1 - share) / (2 - share);
        proxOfG.Start(X, mu, settings.FollowsPaper, Z);
    }

    public override Progress Step()
    {
        double target = 1e-3 * Residual;
        Progress inner = proxOfPhi.Solve(X, [], 1 / mu, Z, target);
        proxOfPhi.X.CopyTo(X);
        if (inner is Progress.NonFinite or Progress.Unbounded or Progress.Infeasible)
            return inner;
        proxOfG.Solve(Z, mu, target);
        Progress progress = Report(proxOfG.Advance(X, alpha / mu, Z) / mu + proxOfPhi.Residual);
        return settings.IsShortStep(X, proxOfG.Point) ? Progress.PaperRuleMet : progress;
    }
}
