namespace DcOpt;

/// <summary>
/// The engine for any other smooth loss or concave penalty along a chain: proximal steps in a diagonal metric, each one
/// an exact solve with the penalties replaced by their tangents (Zou and Li 2008). For a separable loss these are Newton
/// steps. Steps that converge slowly are extrapolated, as long as the objective falls (Li and Lin 2015).
/// </summary>
internal sealed class ChainDescent : Method
{
    private const double TypicalEvaluations = 40;

    // So many steps show a loss too badly conditioned for a diagonal metric.
    private const int MaxSteps = 2000;

    private const int MaxBacktracks = 60;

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
    private readonly IChainSolver solver;
    private readonly DiagonalMetric metric;
    private readonly Momentum momentum = new(int.MaxValue, restartsAdaptively: true);
    private readonly Probes probes;

    // A step goes from the origin, which is X or lies beyond it, to the next point.
    private readonly double[] previous, origin, gradient, ordered, rows, multipliers;
    private double[] next;
    private int steps, idleSteps;
    private bool hasTriedRelaxation;

    public ChainDescent(Problem problem)
        : base(problem.Size)
    {
        this.problem = problem;
        form = ChainForm.Of(problem)!;
        model = new(form, hasUniformWeights: false);
        solver = ChainProx.SolverFor(form, model);
        metric = new(form);
        probes = new(X.Length, problem.Simple.Box);
        previous = new double[X.Length];
        origin = new double[X.Length];
        gradient = new double[X.Length];
        ordered = new double[X.Length];
        next = new double[X.Length];
        rows = new double[problem.RowCount];
        multipliers = new double[problem.RowCount];
    }

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public override bool HasGivenUp => steps >= MaxSteps || idleSteps > 1;

    /// <summary>Banded Newton steps are too dear to repeat hundreds of times, and need finite slopes.</summary>
    public static Assessment Assess(Structure structure) => structure.Chain switch
    {
        null => Assessment.Refused("the penalties do not lie along a chain"),
        { Chain.IsFirstDifferences: false } form
            when !form.IsLossSeparable || form.Problem.Couplings.Any(coupling => coupling.HasUnboundedMultipliers) =>
            Assessment.Refused("its steps would need too many banded solves"),
        _ => Assessment.Evaluations(TypicalEvaluations, structure),
    };

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(previous);
        momentum.Reset();
        steps = idleSteps = 0;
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
        if (!TryRelaxation() && !TryExtrapolated() && !TryStep(0, isRelaxed: false))
        {
            idleSteps++;
            return Progress.Stalled;
        }

        solver.WriteMultipliers(ordered, multipliers);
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
        return Report(residual);
    }

    public override bool TryRecover()
    {
        idleSteps = int.MaxValue / 2;
        return true;
    }

    /// <summary>A start's own tangents would keep its jumps and plateaus, so the convex relaxation goes first.</summary>
    private bool TryRelaxation()
    {
        bool isDue = !hasTriedRelaxation && !form.HasConstantSlopes;
        hasTriedRelaxation = true;
        return isDue && TryStep(0, isRelaxed: true);
    }

    private bool TryExtrapolated()
    {
        if (momentum.Weight == 0)
            return false;
        if (TryStep(momentum.Weight, isRelaxed: false))
            return true;
        momentum.Reset();
        return false;
    }

    /// <summary>Finds the next point and sets the value. False if that point would be worse than X.</summary>
    private bool TryStep(double extrapolation, bool isRelaxed)
    {
        Momentum.Extrapolate(X, previous, extrapolation, problem.Simple.Box, origin);
        double atOrigin = problem.Gradient(origin, gradient);
        if (!double.IsFinite(atOrigin) || !Vec.IsFinite(gradient))
            return false;
        metric.Measure(origin);
        for (int attempt = 0; attempt < MaxBacktracks && !SolveScope.ShouldStop(); attempt++)
        {
            SolveModel(isRelaxed);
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
            double value = atNext + Penalties(next);
            if ((extrapolation > 0 || isRelaxed) && !(value <= Value + noise + Rounding.Noise(Value)))
                return false;
            Value = value;
            return true;
        }

        return false;
    }

    private void SolveModel(bool isRelaxed)
    {
        Chain chain = model.Chain;
        for (int p = 0; p < X.Length; p++)
            model.Weights[p] = metric[chain.EntryAt(p)];
        model.Centre(origin, gradient);
        chain.Gather(origin, ordered);
        model.TakeTangents(isRelaxed ? [] : ordered);
        solver.Start();
        while (solver.Advance(ordered) > InnerGap && !SolveScope.ShouldStop())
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

    private double Penalties(double[] x)
    {
        double value = problem.Simple.Value(x);
        foreach (Coupling coupling in problem.Couplings)
        {
            Span<double> values = coupling.Rows(rows);
            coupling.Map.Apply(x, values);
            value += coupling.Outer.Value(values);
        }

        return value;
    }
}
