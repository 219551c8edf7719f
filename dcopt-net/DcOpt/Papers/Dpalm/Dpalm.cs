namespace DcOpt;

/// <summary>
/// The damped proximal augmented Lagrangian method, Algorithm 1 of Dahal, Liu and Xu (2023). A smooth f goes to
/// the accelerated method (section 3.1); ℓ(c(x)) is linearised inside and smoothed outside (3.2); any other weakly
/// convex f goes to the bundle method (3.3).
/// </summary>
internal sealed class Dpalm : Method
{
    private readonly Problem problem;
    private readonly DpalmSettings settings;
    private readonly double? paperTolerance;
    private readonly bool isComposite;
    private readonly PenaltyScales scales;
    private readonly KktResiduals kkt;
    private readonly ProximalTerm proximalTerm;
    private readonly double[] multipliers, slopeChange;

    // The augmented Lagrangian itself, and the model of it that a subproblem minimises.
    private readonly Envelope lagrangian, model;
    private readonly DampedAscent ascent;
    private readonly Method inner;
    private readonly AcceleratedProximalGradient? accelerated;
    private PenaltyBoost boost;
    private double rho, proximalWeight, typicalRowNorm, inversePenalty;
    private int k, unsolved;

    public Dpalm(Problem problem, MethodSettings options)
        : base(problem.Size)
    {
        this.problem = problem;
        settings = DpalmSettings.For(options);
        paperTolerance = options.PaperTolerance;
        isComposite = problem.Couplings.Any(coupling => !coupling.IsSet);
        scales = new(problem);
        kkt = new(problem);
        proximalTerm = new(problem.Size);
        multipliers = new double[problem.RowCount];
        slopeChange = new double[problem.Size];

        Coupling[] linearised = [.. problem.Couplings.Select(Linearised)];
        Problem subproblem = problem.With(proximalTerm, keepSubtracted: false, couplings: linearised);
        lagrangian = new(problem, problem);
        model = new(subproblem, subproblem);
        ascent = new(problem, model, settings);
        if (!problem.Opaque.IsEmpty)
        {
            inner = Planner.Cuts(subproblem, model);
            return;
        }

        inner = accelerated = new(model, problem.Simple, problem.Size, settings.Inner);
        if (settings.UsesSparseNewton && problem.HasOnlyAffineMaps)
            inner = Planner.ThenNewton(accelerated, subproblem, model, mayBeDense: false);
    }

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public override int Patience =>
        unsolved < settings.UnsolvedAtRounding ? settings.Patience : settings.PatienceAtRounding;

    public override ReadOnlySpan<double> Aggregate(out double error) => inner.Aggregate(out error);

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        model.Shift.AsSpan().Clear();
        scales.Measure(X);
        double modulus = settings.AdaptsRho ? 0 : problem.Smooth.WeakConvexity() + problem.Opaque.WeakConvexity();
        bool isKnown = modulus > 0 && double.IsFinite(modulus);
        rho = settings.Rho ?? (isKnown ? modulus : settings.FirstRhoShare * scales.Curvature);
        proximalWeight = isComposite && modulus == 0 ? settings.CompositeProximalWeight : settings.ProximalWeight;
        typicalRowNorm = TypicalRow.Norm(problem, scales.Norms);
        boost = new();
        (k, unsolved) = (0, 0);
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers) => multipliers.CopyTo(model.Shift);

    public override Progress Step()
    {
        // Step 1.
        SetPenalties();
        Linearise();
        Progress solved = Minimise(out double merit);
        if (solved == Progress.NonFinite)
            return solved;

        // A ρ that is kept may be too small to bound the subproblem. That proves nothing about the problem.
        if (solved == Progress.Unbounded && settings.KeepsRho)
            return Progress.Stalled;
        double moved = Vec.MaxDistance(inner.X, X);
        double stepLength = Math.Sqrt(Vec.SquaredDistance(inner.X, X));
        inner.X.CopyTo(X, 0);

        // Steps 2 and 3.
        model.Penalty(X);
        (inner.Multipliers.IsEmpty ? model.Estimate : inner.Multipliers).CopyTo(multipliers);
        double gap = LargestGap();
        StepMultipliers();

        if (solved != Progress.Settled)
            unsolved++;
        else if (settings.AdaptsPenalty)
            boost.Observe(gap, moved, merit);
        double residual = Math.Max(proximalTerm.Curvature * moved, scales.Curvature * gap);
        Progress progress = Report(Math.Max(residual, inner.Residual));
        if (settings.AdaptsRho && settings.Rho is null)
            rho = Math.Max(settings.RhoDecay * rho, settings.MinRhoShare * scales.Curvature);
        k++;
        return MeetsPaperRule(stepLength) ? Progress.PaperRuleMet : progress;
    }

    private Coupling Linearised(Coupling coupling) => coupling.IsSet || coupling.Map.IsAffine
        ? coupling
        : coupling.Through(new Linearisation(coupling.Map).Bind(problem.Binding));

    /// <summary>βₖ of (1.3) for the constraints, and ν for ℓ. An envelope takes 1/β and ν alike.</summary>
    private void SetPenalties()
    {
        if (k > 0 && k < settings.MeasuredSteps)
            scales.MeasureRows(X);
        double growth = Math.Sqrt(k + 1);
        double relativePenalty = settings.FirstPenalty * growth * boost.Factor;
        double? shared = 1 / (settings.Beta0 * growth);
        if (!settings.AdaptsPenalty)
            shared ??= typicalRowNorm * typicalRowNorm / (relativePenalty * scales.Curvature);
        double? nu = settings.Nu ?? (paperTolerance is double limit ? Math.Min(limit, settings.MaxNu) : null);
        inversePenalty = double.PositiveInfinity;
        foreach (Coupling coupling in problem.Couplings)
        {
            for (int row = coupling.Offset; row < coupling.Offset + coupling.Size; row++)
                model.Mu[row] = (coupling.IsSet ? shared : nu) ?? scales.Mu(row, relativePenalty);
            if (coupling.IsSet)
                inversePenalty = model.Mu[coupling.Offset];
        }

        lagrangian.CopySettings(model);
    }

    /// <summary>Centres the model at x: the proximal term, and the linearisations of g and of each c.</summary>
    private void Linearise()
    {
        foreach (Coupling coupling in model.Problem.Couplings)
            (coupling.Map as ILocalModel)?.MoveTo(X);
        model.Changed();
        X.CopyTo(proximalTerm.Centre, 0);
        problem.Subtracted.Gradient(X, proximalTerm.Slope);
        Vec.Scale(-1, proximalTerm.Slope);
    }

    /// <summary>Solves the subproblem. Unless ρ is kept, raises it until the augmented Lagrangian falls.</summary>
    private Progress Minimise(out double after)
    {
        double before = after = lagrangian.Value(X) + problem.Simple.Value(X);
        for (int rises = 0; ; rises++)
        {
            proximalTerm.Curvature = proximalWeight * rho;
            accelerated?.Convexity = rho;
            inner.Start(X);
            Progress progress = inner.Run(InnerTolerance(), settings.MaxInnerSteps);
            if (progress == Progress.NonFinite || !double.IsFinite(before))
                return Progress.NonFinite;
            after = lagrangian.Value(inner.X) + problem.Simple.Value(inner.X);
            bool seemsConvex =
                progress != Progress.Unbounded && inner.As<AcceleratedProximalGradient>()?.MetConcavity != true;
            if (settings.KeepsRho || (seemsConvex && Descends(before, after)))
                return progress;
            if (rises == settings.MaxRhoRises || SolveScope.ShouldStop())
                return progress;
            rho *= settings.RhoGrowth;
        }
    }

    /// <summary>The decrease that a large enough ρ ensures, up to rounding and the inner solver's error.</summary>
    private bool Descends(double before, double after)
    {
        double squares = Vec.SquaredDistance(inner.X, X);
        double noise = settings.DescentNoise * (Math.Abs(before) + scales.GradientSize * Vec.SumAbs(X));
        double innerError = inner.Residual * Math.Sqrt(squares * X.Length) * settings.DescentErrorShare;
        return after + rho / 2 * squares <= before + noise + innerError;
    }

    /// <summary>εₖ of (3.4), or by default a falling share of the last residual.</summary>
    private double InnerTolerance()
    {
        if (paperTolerance is double limit)
            return Math.Min(settings.InnerShareOfTolerance * limit, Math.Sqrt(rho / 2 * inversePenalty));
        double gradientSize = Math.Max(scales.GradientSize, k == 0 ? 0 : Residual);
        double cap = settings.MaxResidualShareOfGradient * gradientSize / (k + 1);
        return settings.InnerShareOfResidual * Math.Min(Residual, cap);
    }

    /// <summary>The largest gap that a full step of the multipliers answers, as a distance in x.</summary>
    private double LargestGap()
    {
        double gap = 0;
        foreach (Coupling coupling in problem.Couplings)
        {
            if (!coupling.IsSet && !settings.SmoothsAboutMultipliers)
                continue;
            for (int row = coupling.Offset; row < coupling.Offset + coupling.Size; row++)
                gap = Math.Max(gap, Math.Abs(multipliers[row] - model.Shift[row]) * model.Mu[row] / scales.Norms[row]);
        }

        return gap;
    }

    private void StepMultipliers()
    {
        bool weighsRows = settings.V0 is null && settings.AdaptsPenalty;
        double rowNorm = weighsRows ? 1 : typicalRowNorm;
        double v0 = settings.V0 ?? settings.FirstDualBound * scales.GradientSize * Math.Sqrt(X.Length) / rowNorm;
        ascent.Step(multipliers, v0 / Math.Pow(k + 1, settings.DualBoundPower), weighsRows ? scales.Norms : []);
    }

    /// <summary>
    /// An ε-KKT point. Where f has kinks only a point near one is promised, and ρ times the step stands in for the
    /// dual residual (section 4.3).
    /// </summary>
    private bool MeetsPaperRule(double stepLength)
    {
        if (paperTolerance is not double limit || !(kkt.Primal(X, multipliers) <= limit))
            return false;
        if (!isComposite && problem.Opaque.IsEmpty)
            return kkt.Dual(X, multipliers) <= limit;

        // The concavity that was linearised is not in ρ, so the change of its slope counts too.
        problem.Subtracted.Gradient(X, slopeChange);
        Vec.AddScaled(1, proximalTerm.Slope, slopeChange);
        return rho * stepLength + Vec.Norm(slopeChange) <= limit;
    }
}
