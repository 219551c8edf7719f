namespace DcOpt;

/// <summary>
/// The proximal DC algorithm (Gotoh, Takeda and Tono 2018), and with extrapolation pDCAe (Wen, Chen and Pong 2018):
/// (1.3) and (1.4) in Lu, Zhou and Sun (2019).
/// </summary>
internal sealed class ProximalDca(Problem problem, MethodSettings settings, bool extrapolates) : Method(problem.Size)
{
    private readonly LipschitzConstant lipschitz = new(problem, settings);
    private readonly Momentum momentum = new(settings.Count("restart", 1) ?? 200);
    private readonly double[] z = new double[problem.Size], gradient = new double[problem.Size], xi = new double[problem.Size], forward = new double[problem.Size];
    private double[] previous = new double[problem.Size], next = new double[problem.Size];
    private double largestWeight;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(previous);
        lipschitz.Start(X);
        momentum.Reset();

        // A nonconvex f allows only this much extrapolation (Wen, Chen and Pong 2017).
        double concavity = extrapolates && !lipschitz.Backtracks ? Math.Min(problem.Smooth.WeakConvexity(), lipschitz.Value) : 0;
        largestWeight = !extrapolates ? 0 : concavity == 0 ? 1 : 0.99 * Math.Sqrt(lipschitz.Value / (lipschitz.Value + concavity));
    }

    public override Progress Step()
    {
        double beta = Math.Min(momentum.Weight, largestWeight), step;
        Momentum.Extrapolate(X, previous, beta, problem.CallsBack ? problem.Simple.Box : null, z);
        double value = problem.Smooth.Gradient(z, gradient);
        if (!double.IsFinite(value) && beta > 0)
        {
            momentum.Reset();
            return Progress.Moved;
        }

        problem.Subtracted.Gradient(X, xi);
        Vec.Subtract(gradient, xi, xi);
        if (!double.IsFinite(value) || !Vec.IsFinite(xi))
            return Progress.NonFinite;
        do
        {
            step = 1 / lipschitz.Value;
            Vec.Step(z, -step, xi, forward);
            problem.Simple.Prox(forward, step, next);
        }
        while (!lipschitz.Accepts(z, value, gradient, next, mayRelax: !settings.FollowsPaper));

        momentum.Advance(X, z, next);
        Accept(ref next);
        (previous, next) = (next, previous);
        Progress progress = Report(Vec.MaxDistance(X, z) / step);
        return settings.IsShortStep(X, previous) ? Progress.PaperRuleMet : progress;
    }
}
