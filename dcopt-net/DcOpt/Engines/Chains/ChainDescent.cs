namespace DcOpt;

/// <summary>
/// The engine for any other smooth loss or concave penalty along a chain: proximal steps in a diagonal metric, each
/// an exact solve with the penalties replaced by their tangents (Zou and Li 2008). For a separable loss these are
/// Newton steps. Steps that converge slowly are extrapolated, as long as the objective falls (Li and Lin 2015).
/// </summary>
internal sealed class ChainDescent : Method
{
    private const double TypicalEvaluations = 40;

    // So many steps show a loss too badly conditioned for a diagonal metric.
    private const int MaxSteps = 2000;

    private const int MaxBacktracks = 60, MaxIdleSteps = 2, LeastStepsToNewton = 20;

    // The convex relaxation ends after so many steps, or at this share of its first residual.
    private const int MaxRelaxedSteps = 200;
    private const double RelaxedAccuracy = 1e-3;

    // A Newton step still descends if f rises above its linear model by less than twice the quadratic one.
    private const double NewtonSlack = 1.5;

    // The metric is lowered only while its quadratic is so many times the rounding, so that values can check it.
    private const double LeastOverNoise = 1e3;

    // Steps are slow if each is more than this share of the last.
    private const double SlowShare = 0.3;

    private const double InnerGap = 1e-14;

    private readonly Problem problem;
    private readonly ChainForm form;
    private readonly ChainModel model;
    private readonly IChainSolver solver, relaxedSolver;
    private readonly PlateauNewton? plateaus;
    private readonly DiagonalMetric metric;
    private readonly Momentum momentum = new(int.MaxValue, restartsAdaptively: true);
    private readonly Probes probes;

    // A step goes from the origin, which is X or lies beyond it, to the next point.
    private readonly double[] previous, origin, gradient, ordered, work, multipliers;
    private double[] next;
    private int steps, idleSteps, stepsSinceNewton;
    private bool needsRelaxation, isRelaxed, hasStalled;

    public ChainDescent(Problem problem)
        : base(problem.Size)
    {
        this.problem = problem;
        form = ChainForm.Of(problem)!;
        model = new(form, hasUniformWeights: false);
        work = new double[Math.Max(problem.RowCount, X.Length)];
        solver = ChainProx.SolverFor(form, model, work);
        relaxedSolver = form.CountsJumps ? new TotalVariation(model, work) : solver;
        plateaus = solver is LinkSolver links && !form.IsLossSeparable ? new(problem, model, links) : null;
        needsRelaxation = !form.HasConstantSlopes || (form.CountsJumps && !form.IsLossSeparable);
        metric = new(form);
        probes = new(X.Length, problem.Simple.Box);
        previous = new double[X.Length];
        origin = new double[X.Length];
        gradient = new double[X.Length];
        ordered = new double[X.Length];
        next = new double[X.Length];
        multipliers = new double[problem.RowCount];
    }

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public override bool HasGivenUp => hasStalled || steps >= MaxSteps || idleSteps > MaxIdleSteps;

    public static Assessment Assess(Structure structure) => structure.Chain is { SuitsSteps: true }
        ? Assessment.Evaluations(TypicalEvaluations, structure)
        : Assessment.Refused("the penalties have no cheap prox along a chain");

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(previous);
        momentum.Reset();
        steps = idleSteps = stepsSinceNewton = 0;
        hasStalled = false;
        problem.Smooth.Gradient(X, gradient);
        Value = problem.Objective(X);
        if (Vec.IsFinite(gradient))
            metric.Start(probes.FirstLipschitz(problem.Smooth, X, gradient));
    }

    public override Progress Step()
    {
        if (!double.IsFinite(Value))
            return Progress.NonFinite;
        steps++;
        if (needsRelaxation)
            TryRelaxation();
        else
            TryPlateaus();
        needsRelaxation = false;
        if (!TryAdvance())
            return Progress.Stalled;
        solver.WriteMultipliers(ordered, multipliers);
        return Report(Residual);
    }

    public override bool TryRecover() => hasStalled = true;

    /// <summary>A start's own tangents would keep its jumps, so the convex relaxation goes first.</summary>
    private void TryRelaxation()
    {
        double[] start = [.. X];
        double atStart = Value, first = double.NaN;
        isRelaxed = true;
        for (int step = 0; step < MaxRelaxedSteps && TryAdvance() && !(Residual <= RelaxedAccuracy * first); step++)
            first = step == 0 ? Residual : first;
        isRelaxed = false;
        Value = problem.Objective(X);

        // Small jumps are left that a count makes dear, so one true step is part of the trial.
        momentum.Reset();
        TryAdvance();
        if (!(Value < atStart))
        {
            start.CopyTo(X, 0);
            Value = atStart;
        }

        momentum.Reset();
        idleSteps = 0;
    }

    /// <summary>One proximal step. False if none is possible.</summary>
    private bool TryAdvance()
    {
        if (!TryExtrapolated() && !TryStep(0))
            return false;
        double residual = 0;
        for (int j = 0; j < X.Length; j++)
            residual = double.MaxNative(residual, metric[j] * Math.Abs(next[j] - origin[j]));
        idleSteps = residual == 0 ? idleSteps + 1 : 0;
        if (metric.IsExact && residual < SlowShare * Residual)
            momentum.Reset();
        else
            momentum.Advance(X, origin, next);
        X.CopyTo(previous, 0);
        Accept(ref next);
        Residual = residual;
        return true;
    }

    /// <summary>Newton steps on the plateaus, once the proximal steps since the last ones have cost as much.</summary>
    private void TryPlateaus()
    {
        if (plateaus is null || ++stepsSinceNewton < LeastStepsToNewton || stepsSinceNewton < plateaus.Cost(ordered))
            return;
        stepsSinceNewton = 0;
        model.TakeTangents(ordered);
        plateaus.Improve(ordered);
        model.Chain.Scatter(ordered, next);
        problem.Simple.Box?.Clip(next, next);
        if (problem.Objective(next) is var value && !(value <= Value + Rounding.Noise(Value)))
            return;
        Value = value;
        Accept(ref next);
        momentum.Reset();
    }

    private bool TryExtrapolated()
    {
        if (momentum.Weight == 0)
            return false;
        if (TryStep(momentum.Weight))
            return true;
        momentum.Reset();
        return false;
    }

    /// <summary>Finds the next point and sets the value. False if that point would be worse than X.</summary>
    private bool TryStep(double extrapolation)
    {
        Momentum.Extrapolate(X, previous, extrapolation, problem.Simple.Box, origin);
        double atOrigin = problem.Gradient(origin, gradient);
        if (!double.IsFinite(atOrigin) || !Vec.IsFinite(gradient))
            return false;
        metric.Measure(origin);
        for (int attempt = 0; attempt < MaxBacktracks && !SolveScope.ShouldStop(); attempt++)
        {
            SolveModel();
            var (linear, quadratic) = ModelChange();
            double atNext = problem.Value(next);
            double noise = Rounding.Noise(Math.Abs(atOrigin) + Vec.Norm(gradient) * Vec.Norm(origin));
            if (!(atNext - atOrigin - linear <= (metric.IsExact ? NewtonSlack : 1) * quadratic + noise))
            {
                metric.Raise();
                continue;
            }

            if (quadratic > LeastOverNoise * noise)
                metric.Lower();
            double value = atNext + form.Penalties(next, work);
            if (extrapolation > 0 && !isRelaxed && !(value <= Value + noise + Rounding.Noise(Value)))
                return false;
            Value = value;
            return true;
        }

        return false;
    }

    private void SolveModel()
    {
        Chain chain = model.Chain;
        for (int p = 0; p < X.Length; p++)
            model.Weights[p] = metric[chain.EntryAt(p)];
        model.Centre(origin, gradient);
        chain.Gather(origin, ordered);
        model.TakeTangents(isRelaxed ? [] : ordered);
        IChainSolver active = isRelaxed ? relaxedSolver : solver;
        active.Start();
        while (active.Advance(ordered) > InnerGap && !SolveScope.ShouldStop())
            continue;
        chain.Scatter(ordered, next);
    }

    /// <summary>The two terms of the model of f, from the origin to the next point.</summary>
    private (double Linear, double Quadratic) ModelChange()
    {
        double linear = 0, quadratic = 0;
        for (int j = 0; j < X.Length; j++)
        {
            double move = next[j] - origin[j];
            linear += gradient[j] * move;
            quadratic += metric[j] * move * move;
        }

        return (linear, quadratic / 2);
    }
}
