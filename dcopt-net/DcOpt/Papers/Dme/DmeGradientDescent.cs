namespace DcOpt;

/// <summary>Gradient descent on the difference of the Moreau envelopes of φ and g: (4) in Sun and Sun (2023).</summary>
internal sealed class DmeGradientDescent(Problem problem, MethodSettings options) : Method(problem.Size)
{
    private readonly DmeSettings settings = DmeSettings.For(options);
    private readonly Subproblem proxOfPhi = new(problem);
    private readonly SubtractedProx proxOfG = new(problem);
    private double mu, alpha;

    /// <summary>The point at which the smoothed objective is being minimised.</summary>
    public double[] Z { get; } = new double[problem.Size];

    public override ReadOnlySpan<double> Multipliers => proxOfPhi.Multipliers;

    public override ReadOnlySpan<double> SubtractedSlope => proxOfG.Slope;

    public override int Patience => settings.DescentPatience;

    public override ReadOnlySpan<double> Aggregate(out double error) => proxOfPhi.Aggregate(out error);

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        var lipschitz = new LipschitzConstant(problem, options);
        lipschitz.Start(X);
        double curvature = problem.Opaque.IsEmpty ? lipschitz.Value : lipschitz.OfWholeObjective(X);

        // Theorem 1: φ is m-weakly convex, μ is below 1/m, and α is the inverse of the smoothed objective's constant.
        double m = Math.Min(problem.Smooth.WeakConvexity(), lipschitz.Value) + proxOfPhi.BlackBoxConcavity;
        mu = settings.Mu ?? Math.Min(settings.DescentMuTimesL / curvature, settings.MaxMuTimesConcavity / m);
        double muTimesM = Math.Min(mu * m, settings.MaxMuTimesConcavityInAlpha);
        alpha = settings.Alpha ?? mu * (1 - muTimesM) / (2 - muTimesM);
        proxOfG.Start(X, mu, settings.StartsCentreAtX, Z);
    }

    public override Progress Step()
    {
        double accuracy = settings.DescentShareOfResidual * Residual;
        Progress inner = proxOfPhi.Solve(X, [], 1 / mu, Z, accuracy);
        proxOfPhi.X.CopyTo(X);
        if (Subproblem.HasFailed(inner))
            return inner;
        proxOfG.Solve(Z, mu, accuracy);
        double apart = proxOfG.Advance(X, alpha / mu, Z);
        Progress progress = Report(apart / mu + proxOfPhi.Residual);
        return options.IsShortStep(X, proxOfG.Point) ? Progress.PaperRuleMet : progress;
    }
}
