using static DcOpt.SqpSettings;

namespace DcOpt;

/// <summary>
/// Sequential quadratic programming (Han 1977; Powell 1978) for small smooth problems whose evaluations are the cost.
/// An iteration takes one gradient and one Jacobian. It proves neither infeasibility nor unboundedness: it gives up.
/// </summary>
internal sealed class Sqp : Method
{
    private readonly StepRegion region;
    private readonly SecantModel secant;
    private readonly ExactModel? exact;
    private readonly SqpSubproblem subproblem;
    private readonly MeritSearch search;
    private readonly CertificateForecast forecast;
    private readonly SqpWatch watch;
    private readonly Cholesky factor = new();
    private readonly double[] multipliers, move, change, before, curvatures;
    private SqpPoint point, trial;
    private double settlingExcess;
    private bool hasGivenUp, isLeaving, hasStep, isNew, isExact;

    public Sqp(Problem problem, Tolerance tolerance)
        : base(problem.Size)
    {
        Limits rowLimits = SqpPoint.LimitsOfRows(problem);
        point = new(problem, rowLimits);
        trial = new(problem, rowLimits);
        region = new(problem);
        secant = new(problem.Size);
        subproblem = new(problem);
        exact = ExactModel.IsAvailable(problem) ? new(problem, subproblem, region) : null;
        search = new(problem, subproblem, region);
        forecast = new(problem, tolerance);
        watch = new(problem, region, forecast, subproblem, search);
        factor.Lower.Resize(problem.Size);
        multipliers = new double[problem.RowCount];
        move = new double[problem.Size];
        change = new double[problem.Size];
        before = new double[problem.Size];
        curvatures = new double[problem.Size];
    }

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public override bool HasGivenUp => hasGivenUp;

    public static Assessment AssessWithRows(Structure structure) =>
        structure.HasCouplings ? Assess(structure) : Assessment.Refused("there are no rows");

    public static Assessment AssessWithoutRows(Structure structure) => structure switch
    {
        { HasCouplings: true } => Assessment.Refused("there are rows"),
        { HasSmoothHessian: false, Size: > MaxSizeWithoutRows } => Assessment.Refused("a limited memory is cheaper"),
        _ => Assess(structure),
    };

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(point.X);
        multipliers.AsSpan().Clear();
        watch.Start(x0, multipliers);
        isLeaving = false;
        hasGivenUp = !point.TryEvaluateRows() || !point.TryDifferentiate();
        if (hasGivenUp)
            return;
        settlingExcess = Forecast.FirstExcess;
        isNew = true;
        region.Start(point);
        forecast.Start();
        Restart();
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers)
    {
        multipliers.CopyTo(this.multipliers);
        watch.Start(X, multipliers);
    }

    public override Progress Step()
    {
        hasGivenUp |= isLeaving;
        if (hasGivenUp)
            return Progress.Moved;
        if (isNew)
        {
            isNew = false;
            if (Plan() == Progress.Settled)
                return Progress.Settled;
        }

        bool hasMoved = TryMove() || (isExact && TrySecantMove()) || TryAfresh();
        if (!hasMoved)
            return Fail();
        Progress progress = Plan();
        return progress == Progress.Settled || watch.IsHopeful(point, multipliers) ? progress : Fail();
    }

    public override void Tighten(in Certificate certificate)
    {
        double factor = Math.Clamp(certificate.Excess, Forecast.LeastTightening, Forecast.MostTightening);
        settlingExcess = forecast.Excess > 0 ? forecast.Excess / factor : -1;
    }

    public override bool TryRecover()
    {
        ReturnToBest();
        return hasGivenUp = true;
    }

    private static Assessment Assess(Structure structure) => structure switch
    {
        { CallsBack: false } => Assessment.Refused("evaluations are cheaper than its steps"),
        { IsSmoothProgram: false } => Assessment.Refused("a term is neither smooth nor a limit on entries or rows"),
        { Size: > MaxSize } or { Rows: > MaxRows } => Assessment.Refused("it is too large for dense steps"),
        _ => Assessment.Evaluations(TypicalEvaluations, structure),
    };

    private void Restart()
    {
        secant.Restart(region.Sizes, region.ObjectiveScale);
        exact?.Start();
        subproblem.Start();
        search.Start();
    }

    private bool TryAfresh()
    {
        if (!secant.HasLearnt || !watch.MayRestart())
            return false;
        Restart();
        return TrySecantMove();
    }

    /// <summary>Under negative curvature an exact step may not lead downhill, but a secant step does.</summary>
    private bool TrySecantMove()
    {
        isExact = false;
        PlanSecantStep();
        return TryMove();
    }

    private bool TryPlanExactStep()
    {
        if (exact is null || subproblem.IsElastic || !exact.TryFactor(point, multipliers, factor))
            return false;
        hasStep = subproblem.TrySolve(point, factor, exact.Gradient, region) && !subproblem.IsElastic;
        if (hasStep)
            subproblem.Multipliers.CopyTo(multipliers);
        return hasStep;
    }

    private void PlanSecantStep()
    {
        if (!secant.TryFactor(factor, region))
        {
            Restart();
            secant.TryFactor(factor, region);
        }

        hasStep = subproblem.TrySolve(point, factor, point.Gradient, region);
        if (hasStep)
            subproblem.Multipliers.CopyTo(multipliers);
    }

    /// <summary>Finds the next step, whose multipliers also judge the present point.</summary>
    private Progress Plan()
    {
        // The exact model needs multipliers and active constraints, which a secant step gives at first.
        if (!secant.HasLearnt)
            PlanSecantStep();
        isExact = TryPlanExactStep();
        if (!isExact && (secant.HasLearnt || exact is not null))
            PlanSecantStep();
        for (int j = 0; j < curvatures.Length; j++)
            curvatures[j] = isExact ? exact!.Diagonal(j) : secant.Diagonal(j);
        forecast.Measure(point, multipliers, curvatures);
        point.X.CopyTo(X, 0);
        Value = point.Value;
        Residual = forecast.Residual;
        return forecast.Excess <= settlingExcess ? Progress.Settled : Progress.Moved;
    }

    private bool TryMove()
    {
        if (!hasStep || !search.TrySearch(point, trial, curvatures) || !trial.TryDifferentiate())
            return false;
        Vec.Subtract(trial.X, point.X, move);
        point.LagrangianGradient(multipliers, before);
        trial.LagrangianGradient(multipliers, change);
        Vec.Subtract(change, before, change);
        secant.Update(move, change);
        region.Adapt(search.Share);
        (point, trial) = (trial, point);
        region.CentreAt(point);
        return true;
    }

    /// <summary>Where only rounding is in the way, a lenient certificate comes before the successor.</summary>
    private Progress Fail()
    {
        if (search.IsAtRounding && !subproblem.IsElastic)
            return Progress.Stalled;
        ReturnToBest();

        // The driver remembers only points that it has certified, and the successor may find none as good.
        isLeaving = watch.HasFeasible;
        hasGivenUp = !isLeaving;
        return isLeaving ? Progress.Settled : Progress.Moved;
    }

    private void ReturnToBest()
    {
        watch.BestX.CopyTo(X, 0);
        watch.BestMultipliers.CopyTo(multipliers, 0);
        Value = double.NaN;
    }
}
