namespace DcOpt;

/// <summary>
/// Composite LCDC-ALM, Algorithm 3 of Sun and Sun (2023), for f + h − g subject to Ax = b. Unless it is given, ρ is
/// scaled to each row, and raised while the constraints lag behind.
/// </summary>
internal sealed class CompositeLcdcAlm : Method
{
    private const int MaxInnerSteps = 2000;

    private readonly Problem problem;
    private readonly MethodSettings settings;
    private readonly LipschitzConstant lipschitz;
    private readonly Tilt model;
    private readonly Envelope envelope;
    private readonly Method inner;
    private readonly AcceleratedProximalGradient finisher;
    private readonly PenaltyScales scales;
    private readonly double? givenMu, givenRho, epsilon;
    private readonly double beta;
    private readonly double[] gradient, next;
    private PenaltyBoost boost;
    private int k;

    public CompositeLcdcAlm(Problem problem, MethodSettings settings)
        : base(problem.Size)
    {
        (this.problem, this.settings, lipschitz, model, scales) = (problem, settings, new(problem, settings), new(problem.Size), new(problem));
        (givenMu, givenRho, epsilon) = (settings.Positive("mu"), settings.Positive("rho"), settings.Positive("epsilon"));
        beta = settings.Between("beta", 0, Math.BitIncrement(1.0)) ?? (settings.FollowsPaper ? 0.1 : 1);
        Problem linearised = problem.WithoutFunctions(model);
        envelope = new Envelope(linearised, linearised);
        (inner, gradient) = (new AdaptiveOrder(linearised, envelope), new double[problem.Size]);
        (finisher, next) = (new(envelope, problem.Simple, problem.Size), new double[problem.Size]);
    }

    /// <summary>The proximal centre z.</summary>
    public ReadOnlySpan<double> Z => model.Centre;

    public override ReadOnlySpan<double> Multipliers => envelope.Shift;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(model.Centre);
        envelope.Shift.AsSpan().Clear();
        lipschitz.Start(X);
        scales.Measure(X);
        (k, boost) = (0, new());
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers) => multipliers.CopyTo(envelope.Shift);

    public override Progress Step()
    {
        double value = problem.Smooth.Gradient(X, gradient), before = Value, mu;
        problem.Subtracted.Gradient(X, model.Slope);
        Vec.Subtract(gradient, model.Slope, model.Slope);
        if (!double.IsFinite(value) || !Vec.IsFinite(model.Slope))
            return Progress.NonFinite;
        k++;
        Progress solved;
        do
        {
            // The descent lemma of the paper needs μ < 1/2L; its experiments use 1/L.
            model.Curvature = 1 / (mu = givenMu ?? (settings.FollowsPaper ? 1 : 0.5) / lipschitz.Value);
            for (int row = 0; row < envelope.Mu.Length; row++)
                envelope.Mu[row] = 1 / givenRho ?? mu * scales.Norms[row] * scales.Norms[row] / (30 * boost.Factor);
            envelope.Changed();
            solved = SolveSubproblem(epsilon / k ?? 1e-2 * Math.Min(Residual, 1e-2 * scales.Force / k));
        }
        while (givenMu is null && !lipschitz.Accepts(X, value, gradient, next));

        envelope.Penalty(next);
        double moved = Math.Max(Vec.MaxDistance(next, X), Vec.MaxDistance(next, model.Centre)), gap = 0;
        for (int row = 0; row < envelope.Mu.Length; row++)
            gap = Math.Max(gap, Math.Abs(envelope.Rows[row] - envelope.Nearest[row]) / scales.Norms[row]);
        next.CopyTo(X, 0);
        envelope.Estimate.CopyTo(envelope.Shift, 0);
        for (int j = 0; j < X.Length; j++)
            model.Centre[j] += beta * (X[j] - model.Centre[j]);
        Value = problem.Objective(X);
        if (solved == Progress.Settled)
            boost.Observe(gap, moved, Value);
        Progress progress = Report(Math.Max(moved, gap) / mu);
        if (settings.PaperTolerance is not double limit)
            return progress;
        return Math.Sqrt(Vec.SquaredDistance(envelope.Rows, envelope.Nearest)) <= limit && Math.Abs(Value - before) <= 1e-3 * Math.Abs(Value) ? Progress.PaperRuleMet : progress;
    }

    /// <summary>Puts a solution of (34) in next.</summary>
    private Progress SolveSubproblem(double accuracy)
    {
        inner.Start(X);
        Progress progress = inner.Run(accuracy, MaxInnerSteps);
        inner.X.CopyTo(next, 0);
        if (progress != Progress.Stalled)
            return progress;

        // Under a large ρ a search on values stalls in rounding before one on gradients does.
        finisher.Convexity = model.Curvature;
        finisher.Start(next);
        progress = finisher.Run(accuracy, MaxInnerSteps);
        if (finisher.Residual < inner.Residual)
            finisher.X.CopyTo(next, 0);
        return progress;
    }
}
