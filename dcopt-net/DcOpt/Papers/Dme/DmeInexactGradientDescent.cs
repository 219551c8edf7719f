namespace DcOpt;

/// <summary>Inexact gradient descent on a difference of Moreau envelopes: Algorithm 1 of Sun and Sun (2023).</summary>
internal sealed class DmeInexactGradientDescent(Problem problem, MethodSettings options) : Method(problem.Size)
{
    private readonly DmeSettings settings = DmeSettings.For(options);
    private readonly double? givenBeta = options.Between("beta", 0, 2);
    private readonly LipschitzConstant lipschitz = new(problem, options);
    private readonly SubtractedProx proxOfG = new(problem);
    private readonly double[] gradient = new double[problem.Size], forward = new double[problem.Size];
    private double[] next = new double[problem.Size];

    /// <summary>The proximal centre z.</summary>
    public double[] Z { get; } = new double[problem.Size];

    public override ReadOnlySpan<double> SubtractedSlope => proxOfG.Slope;

    private double Mu => settings.Mu ?? 1 / lipschitz.Value;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        lipschitz.Start(X);
        proxOfG.Start(X, Mu, settings.StartsCentreAtX, Z);
    }

    public override Progress Step()
    {
        double value = problem.Smooth.Gradient(X, gradient);
        if (!double.IsFinite(value) || !Vec.IsFinite(gradient))
            return Progress.NonFinite;
        double mu;
        while (true)
        {
            mu = Mu;
            Vec.Step(Z, -mu, gradient, forward);
            problem.Simple.Prox(forward, mu, next);
            if (settings.Mu is not null || lipschitz.Accepts(X, value, gradient, next))
                break;

            // A new μ makes a new smoothed objective, so z starts again.
            proxOfG.Start(X, Mu, centreAtX: false, Z);
        }

        double moved = Vec.MaxDistance(next, X);
        Accept(ref next);
        proxOfG.Solve(Z, mu, settings.ProxShareOfResidual * Residual);
        double apart = proxOfG.Advance(X, givenBeta ?? settings.Beta, Z);
        Progress progress = Report(Math.Max(apart, moved) / mu);
        return options.IsShortStep(X, proxOfG.Point) ? Progress.PaperRuleMet : progress;
    }
}
