namespace DcOpt;

/// <summary>Composite LCDC-ALM, Algorithm 3 of Sun and Sun (2023), for f + h − g subject to Ax = b.</summary>
internal sealed class CompositeLcdcAlm : Method
{
    private readonly Problem problem;
    private readonly DmeSettings settings;
    private readonly double? paperTolerance;
    private readonly double beta;
    private readonly LipschitzConstant lipschitz;
    private readonly PenaltyScales scales;
    private readonly ProximalTerm proximalTerm;
    private readonly Envelope lagrangian;
    private readonly Method inner;
    private readonly AcceleratedProximalGradient fallback;
    private readonly double[] gradient, next;
    private PenaltyBoost boost;
    private double typicalRowNorm;
    private int k;

    public CompositeLcdcAlm(Problem problem, MethodSettings options)
        : base(problem.Size)
    {
        this.problem = problem;
        settings = DmeSettings.For(options);
        paperTolerance = options.PaperTolerance;
        beta = options.Between("beta", 0, Math.BitIncrement(1.0)) ?? settings.CompositeBeta;
        lipschitz = new(problem, options);
        scales = new(problem);
        proximalTerm = new(problem.Size);
        Problem linearised = problem.WithoutFunctions(proximalTerm);
        lagrangian = new Envelope(linearised, linearised);
        inner = Planner.Smooth(linearised, lagrangian);
        fallback = new(lagrangian, problem.Simple, problem.Size, AcceleratedSettings.Default);
        gradient = new double[problem.Size];
        next = new double[problem.Size];
    }

    /// <summary>The proximal centre z.</summary>
    public ReadOnlySpan<double> Z => proximalTerm.Centre;

    public override ReadOnlySpan<double> Multipliers => lagrangian.Shift;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(proximalTerm.Centre);
        lagrangian.Shift.AsSpan().Clear();
        lipschitz.Start(X);
        scales.Measure(X);
        typicalRowNorm = TypicalRow.Norm(problem, scales.Norms);
        boost = new();
        k = 0;
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers) => multipliers.CopyTo(lagrangian.Shift);

    public override Progress Step()
    {
        double value = problem.Smooth.Gradient(X, gradient);
        problem.Subtracted.Gradient(X, proximalTerm.Slope);
        Vec.Subtract(gradient, proximalTerm.Slope, proximalTerm.Slope);
        if (!double.IsFinite(value) || !Vec.IsFinite(proximalTerm.Slope))
            return Progress.NonFinite;
        k++;

        // Line 4.
        double mu;
        Progress solved;
        do
        {
            mu = settings.Mu ?? settings.CompositeMuTimesL / lipschitz.Value;
            SetPenalties(mu);
            solved = SolveSubproblem(InnerTolerance());
        }
        while (settings.Mu is null && !lipschitz.Accepts(X, value, gradient, next));

        // Lines 5 and 6.
        lagrangian.Penalty(next);
        double moved = Math.Max(Vec.MaxDistance(next, X), Vec.MaxDistance(next, Z));
        next.CopyTo(X, 0);
        for (int j = 0; j < X.Length; j++)
            proximalTerm.Centre[j] += beta * (X[j] - proximalTerm.Centre[j]);
        lagrangian.Estimate.CopyTo(lagrangian.Shift, 0);

        double before = Value;
        double gap = LargestGap();
        Value = problem.Objective(X);
        if (settings.AdaptsRho && solved == Progress.Settled)
            boost.Observe(gap, moved, Value);
        Progress progress = Report(Math.Max(moved, gap) / mu);
        return MeetsPaperRule(before) ? Progress.PaperRuleMet : progress;
    }

    private void SetPenalties(double mu)
    {
        proximalTerm.Curvature = 1 / mu;
        for (int row = 0; row < lagrangian.Mu.Length; row++)
        {
            double norm = settings.AdaptsRho ? scales.Norms[row] : typicalRowNorm;
            lagrangian.Mu[row] = 1 / settings.Rho ?? mu * norm * norm / (settings.CompositePenalty * boost.Factor);
        }

        lagrangian.Changed();
    }

    /// <summary>εₖ, which is square-summable.</summary>
    private double InnerTolerance()
    {
        double ceiling = settings.MaxResidualShareOfGradient * scales.GradientSize / k;
        return settings.Epsilon / k ?? settings.InnerShareOfResidual * Math.Min(Residual, ceiling);
    }

    /// <summary>Puts a solution of (34) in next.</summary>
    private Progress SolveSubproblem(double accuracy)
    {
        inner.Start(X);
        Progress progress = inner.Run(accuracy, settings.MaxInnerSteps);
        inner.X.CopyTo(next, 0);
        if (progress != Progress.Stalled)
            return progress;

        // Under a large ρ a search on values stalls in rounding before one on gradients does.
        fallback.Convexity = proximalTerm.Curvature;
        fallback.Start(next);
        progress = fallback.Run(accuracy, settings.MaxInnerSteps);
        if (fallback.Residual < inner.Residual)
            fallback.X.CopyTo(next, 0);
        return progress;
    }

    /// <summary>The largest distance from x to the hyperplane of a row.</summary>
    private double LargestGap()
    {
        double gap = 0;
        for (int row = 0; row < lagrangian.Rows.Length; row++)
            gap = Math.Max(gap, Math.Abs(lagrangian.Rows[row] - lagrangian.Nearest[row]) / scales.Norms[row]);
        return gap;
    }

    /// <summary>Section 6.2: ‖Ax − b‖ is within the tolerance, and the objective has barely changed.</summary>
    private bool MeetsPaperRule(double valueBefore) =>
        paperTolerance is double limit
        && Math.Sqrt(Vec.SquaredDistance(lagrangian.Rows, lagrangian.Nearest)) <= limit
        && Math.Abs(Value - valueBefore) <= settings.ObjectiveChange * Math.Abs(Value);
}
