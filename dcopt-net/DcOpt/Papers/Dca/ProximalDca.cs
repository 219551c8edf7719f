namespace DcOpt;

/// <summary>
/// The proximal DC algorithm (Gotoh, Takeda and Tono 2018), and with extrapolation pDCAe (Wen, Chen and Pong 2018):
/// (1.3) and (1.4) in Lu, Zhou and Sun (2019).
/// </summary>
internal sealed class ProximalDca(Problem problem, MethodSettings options, bool extrapolates) : Method(problem.Size)
{
    private readonly DcaSettings settings = DcaSettings.For(options);
    private readonly LipschitzConstant lipschitz = new(problem, options) { MayFall = true };
    private readonly double[] z = new double[problem.Size], forward = new double[problem.Size];
    private readonly double[] gradient = new double[problem.Size], slope = new double[problem.Size];
    private double[] previous = new double[problem.Size], next = new double[problem.Size];
    private double largestWeight;

    private Momentum Momentum => field ??= new(settings.RestartPeriod, settings.RestartsAdaptively);

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(previous);
        lipschitz.Start(X);
        Momentum.Reset();
        largestWeight = extrapolates ? LargestWeight() : 0;
    }

    public override Progress Step()
    {
        // The caller's code may be undefined outside the bounds.
        double beta = Math.Min(Momentum.Weight, largestWeight);
        Momentum.Extrapolate(X, previous, beta, problem.CallsBack ? problem.Simple.Box : null, z);
        double value = problem.Smooth.Gradient(z, gradient);
        if (!double.IsFinite(value) && beta > 0)
        {
            Momentum.Reset();
            return Progress.Moved;
        }

        problem.Subtracted.Gradient(X, slope);
        Vec.Subtract(gradient, slope, slope);
        if (!double.IsFinite(value) || !Vec.IsFinite(slope))
            return Progress.NonFinite;
        double step;
        do
        {
            step = 1 / lipschitz.Value;
            Vec.Step(z, -step, slope, forward);
            problem.Simple.Prox(forward, step, next);
        }
        while (!lipschitz.Accepts(z, value, gradient, next));

        Momentum.Advance(X, z, next);
        Accept(ref next);
        (previous, next) = (next, previous);
        Progress progress = Report(Vec.MaxDistance(X, z) / step);
        return options.IsShortStep(X, previous) ? Progress.PaperRuleMet : progress;
    }

    /// <summary>A nonconvex f allows only this much extrapolation (Wen, Chen and Pong 2017).</summary>
    private double LargestWeight()
    {
        double concavity = lipschitz.Backtracks ? 0 : Math.Min(problem.Smooth.WeakConvexity(), lipschitz.Value);
        if (concavity == 0)
            return 1;
        return settings.ExtrapolationMargin * Math.Sqrt(lipschitz.Value / (lipschitz.Value + concavity));
    }
}
