namespace DcOpt;

/// <summary>
/// The enhanced proximal DCA with extrapolation of Lu, Zhou and Sun (2019). EPDCA₁ (Algorithm 2) compares the
/// pieces of g by the objective after their steps; EPDCA₂ (Algorithm 3) by the value of the subproblem, which also
/// serves for infinitely many pieces.
/// </summary>
internal sealed class EnhancedProximalDca : Method
{
    private readonly Problem problem;
    private readonly MethodSettings settings;
    private readonly LipschitzConstant lipschitz;
    private readonly Momentum momentum;
    private readonly PieceChooser chooser;
    private readonly double? givenEta, givenC;
    private readonly double[] z, gradient, forward, xi;
    private double[] previous, next;
    private double startValue;

    public EnhancedProximalDca(Problem problem, MethodSettings settings, bool comparesObjectives)
        : base(problem.Size)
    {
        int n = problem.Size;
        (this.problem, this.settings, lipschitz, momentum) = (problem, settings, new(problem, settings), new(settings.Count("restart", 1) ?? 200));
        (givenEta, givenC) = (settings.NonNegative("eta"), settings.Positive("c"));
        chooser = comparesObjectives
            ? new PieceChooser(problem) { Rate = (_, u) => problem.Objective(u) + C / 2 * Vec.SquaredDistance(u, X) }
            : new PieceChooser(problem) { WithMixtures = true };
        (z, gradient, forward, xi, previous, next) = (new double[n], new double[n], new double[n], new double[n], new double[n], new double[n]);
    }

    /// <summary>c = τ²L with τ just below 1, as in Remark 3(d).</summary>
    private double C => givenC ?? 0.98 * lipschitz.Value;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(previous);
        lipschitz.Start(X);
        momentum.Reset();
        startValue = problem.Objective(X);
    }

    public override Progress Step()
    {
        double beta = Math.Min(Math.Sqrt(C / lipschitz.Value), 1) * momentum.Weight, alpha;
        Momentum.Extrapolate(X, previous, beta, problem.CallsBack ? problem.Simple.Box : null, z);
        double value = problem.Smooth.Gradient(z, gradient), eta = givenEta ?? EnhancedDca.DefaultEta(problem, X, startValue);
        if (!double.IsFinite(value) || !Vec.IsFinite(gradient))
        {
            momentum.Reset();
            return beta > 0 ? Progress.Moved : Progress.NonFinite;
        }

        do
        {
            alpha = 1 / (lipschitz.Value + C);
            for (int j = 0; j < z.Length; j++)
                forward[j] = X[j] + alpha * (lipschitz.Value * (z[j] - X[j]) - gradient[j]);
            chooser.Choose(X, forward, alpha, eta, xi);
            chooser.Land(xi, next);
        }
        while (!lipschitz.Accepts(z, value, gradient, next, mayRelax: !settings.FollowsPaper));

        momentum.Advance(X, z, next);
        Accept(ref next);
        (previous, next) = (next, previous);
        double residual = Math.Max(Vec.MaxDistance(X, z), Vec.MaxDistance(X, previous)) / alpha;
        Target = double.IsInfinity(Target) ? 1e-3 * residual : Target;
        Progress progress = Report(residual);
        return settings.IsShortStep(X, previous) ? Progress.PaperRuleMet : progress;
    }
}
