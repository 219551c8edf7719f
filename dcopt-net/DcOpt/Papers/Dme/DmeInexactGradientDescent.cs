namespace DcOpt;

/// <summary>Inexact gradient descent on the difference of Moreau envelopes: Algorithm 1 of Sun and Sun (2023).</summary>
internal sealed class DmeInexactGradientDescent(Problem problem, MethodSettings settings) : Method(problem.Size)
{
    private readonly LipschitzConstant lipschitz = new(problem, settings);
    private readonly SubtractedProx proxOfG = new(problem);
    private readonly double? givenMu = settings.Positive("mu");
    private readonly double beta = settings.Between("beta", 0, 2) ?? 1;
    private readonly double[] gradient = new double[problem.Size], forward = new double[problem.Size];
    private double[] next = new double[problem.Size];

    public double[] Z { get; } = new double[problem.Size];

    public override ReadOnlySpan<double> SubtractedSlope => proxOfG.Slope;

    private double Mu => givenMu ?? 1 / lipschitz.Value;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        lipschitz.Start(X);
        proxOfG.Start(X, Mu, settings.FollowsPaper, Z);
    }

    public override Progress Step()
    {
        double value = problem.Smooth.Gradient(X, gradient), mu;
        if (!double.IsFinite(value) || !Vec.IsFinite(gradient))
            return Progress.NonFinite;
        for (; ; proxOfG.Start(X, Mu, false, Z))
        {
            mu = Mu;
            Vec.Step(Z, -mu, gradient, forward);
            problem.Simple.Prox(forward, mu, next);
            if (givenMu is not null || lipschitz.Accepts(X, value, gradient, next))
                break;
        }

        Accept(ref next);
        proxOfG.Solve(Z, mu, 1e-3 * Residual);
        Progress progress = Report(Math.Max(proxOfG.Advance(X, beta, Z), Vec.MaxDistance(X, next)) / mu);
        return settings.IsShortStep(X, proxOfG.Point) ? Progress.PaperRuleMet : progress;
    }
}
