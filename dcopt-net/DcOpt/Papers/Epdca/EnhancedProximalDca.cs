namespace DcOpt;

/// <summary>
/// The enhanced proximal DCA with extrapolation of Lu, Zhou and Sun (2019). EPDCA₁ (Algorithm 2) compares the
/// pieces of g by the objective after their steps; EPDCA₂ (Algorithm 3) by the value of the subproblem, which also
/// serves for infinitely many pieces.
/// </summary>
internal sealed class EnhancedProximalDca : Method
{
    private readonly Problem problem;
    private readonly MethodSettings options;
    private readonly EpdcaSettings settings;
    private readonly LipschitzConstant lipschitz;
    private readonly Momentum momentum;
    private readonly ActivePieces? activePieces;
    private readonly PieceChooser chooser;
    private readonly double[] z, gradient, forward, xi;
    private double[] previous, next;
    private double alpha, firstObjective;

    public EnhancedProximalDca(Problem problem, MethodSettings options, bool comparesObjectives)
        : base(problem.Size)
    {
        this.problem = problem;
        this.options = options;
        settings = EpdcaSettings.For(options);
        lipschitz = new(problem, options) { MayFall = true };
        momentum = new(settings.RestartPeriod, settings.RestartsAdaptively);
        chooser = comparesObjectives
            ? new(problem) { Rate = (_, landing) => Merit(landing) }
            : new(problem) { WithMixtures = true };
        if (comparesObjectives)
            activePieces = new(problem, settings.MaxRatedPieces, MeritOfPiece);
        z = new double[problem.Size];
        gradient = new double[problem.Size];
        forward = new double[problem.Size];
        xi = new double[problem.Size];
        previous = new double[problem.Size];
        next = new double[problem.Size];
    }

    private double C => settings.C ?? settings.EpdcaCOverL * lipschitz.Value;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(previous);
        lipschitz.Start(X);
        momentum.Reset();
        firstObjective = problem.Objective(X);
    }

    public override Progress Step()
    {
        // Step 1, with β of Remark 3(d). The caller's code may be undefined outside the bounds.
        double beta = Math.Min(Math.Sqrt(C / lipschitz.Value), 1) * momentum.Weight;
        Momentum.Extrapolate(X, previous, beta, problem.CallsBack ? problem.Simple.Box : null, z);
        double value = problem.Smooth.Gradient(z, gradient);
        double eta = settings.EtaAt(problem, X, firstObjective);
        if (!double.IsFinite(value) || !Vec.IsFinite(gradient))
        {
            momentum.Reset();
            return beta > 0 ? Progress.Moved : Progress.NonFinite;
        }

        do
            StepWithBestPiece(eta);
        while (!lipschitz.Accepts(z, value, gradient, next));

        momentum.Advance(X, z, next);
        Accept(ref next);
        (previous, next) = (next, previous);
        double residual = Math.Max(Vec.MaxDistance(X, z), Vec.MaxDistance(X, previous)) / alpha;
        if (double.IsInfinity(Target))
            Target = settings.FirstTargetShare * residual;
        Progress progress = Report(residual);
        return options.IsShortStep(X, previous) ? Progress.PaperRuleMet : progress;
    }

    /// <summary>Puts the best of the pieces' steps in next. Each is one prox, as in Remark 3(c).</summary>
    private void StepWithBestPiece(double eta)
    {
        alpha = 1 / (lipschitz.Value + C);
        for (int j = 0; j < z.Length; j++)
            forward[j] = X[j] + alpha * (lipschitz.Value * (z[j] - X[j]) - gradient[j]);
        chooser.Aim(X, forward, alpha);
        if (activePieces?.TryChoose(X, eta, xi) != true)
            chooser.Choose(eta, xi);
        chooser.Land(xi, next);
    }

    private double MeritOfPiece(ReadOnlySpan<double> slope)
    {
        chooser.Land(slope, next);
        return Merit(next);
    }

    /// <summary>Step 3 of Algorithm 2.</summary>
    private double Merit(ReadOnlySpan<double> u) => problem.Objective(u) + C / 2 * Vec.SquaredDistance(u, X);
}
