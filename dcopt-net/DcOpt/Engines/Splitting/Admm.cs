using static DcOpt.SplittingSettings;

namespace DcOpt;

/// <summary>
/// The alternating direction method of multipliers with over-relaxation (Eckstein and Bertsekas 1992), for
/// f(x) + P(x) + Σ Pᵢ(Aᵢx − bᵢ) − g(x). A step moves x, and then each term's copy of its rows and its multipliers. The
/// slope of a subtracted term takes proximal steps (Banert and Boţ 2019), so it does not jump about at a kink.
/// </summary>
internal sealed class Admm : Method
{
    private readonly Problem problem;
    private readonly double[] scratch;
    private readonly SplitProblem split;
    private readonly PrimalStep primal;
    private readonly Residuals residuals;
    private readonly PenaltyBalance balance = new();
    private readonly double maxSteps;
    private Metric? metric;
    private Flattening? flattening;
    private double slopeShare;
    private int steps, nextCheck, lastChangeOfCourse;
    private bool hasGivenUp, hasScale, isFlattened;

    /// <param name="problem">The problem.</param>
    /// <param name="tolerance">The certificate's tolerance.</param>
    /// <param name="maxSteps">The steps after which it gives way to a finish, even if it still gains.</param>
    public Admm(Problem problem, Tolerance tolerance, double maxSteps = double.PositiveInfinity)
        : base(problem.Size)
    {
        this.problem = problem;
        scratch = problem.Scratch;
        scratch.AsSpan().Clear();
        split = new(problem, scratch);
        primal = new(problem.Smooth, X, Inner.Reduction, Inner.MaxSteps);
        residuals = new(tolerance);
        this.maxSteps = maxSteps;

        // The copy that has been through the prox of P is in its domain.
        X = split.Simple?.Copy ?? X;
    }

    public override ReadOnlySpan<double> Multipliers => split.Multipliers;

    public override ReadOnlySpan<double> SubtractedMultipliers => split.Slopes;

    public override bool HasGivenUp => hasGivenUp;

    public override bool EndsOnlyWhenSettled => true;

    public override int FirstCheckpoint => X.Length >= Checks.LargeSize ? Checks.FirstIfLarge : base.FirstCheckpoint;

    /// <summary>It notices a stall itself.</summary>
    public override int Patience => int.MaxValue;

    public static Assessment Assess(Structure structure) => structure switch
    {
        { IsSumOfProxTerms: false } => Assessment.Refused("it is no sum of prox terms on linear maps"),
        { HasCallableUnderBounds: true } => Assessment.Refused("its x would leave the bounds of a callable"),
        _ when structure.Size < LeastSize => Assessment.Refused("dense Newton steps are cheap"),
        _ => Assessment.Evaluations(TypicalEvaluations, structure),
    };

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        primal.Start(x0);
        split.ClearMultipliers();
        residuals.Start();
        steps = lastChangeOfCourse = 0;
        slopeShare = 1;
        hasGivenUp = !double.IsFinite(primal.Value);
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers) => multipliers.CopyTo(split.Multipliers);

    public override Progress Step()
    {
        if (steps++ == 0)
            Begin();
        else if (isFlattened)
            Resume();
        isFlattened = false;
        split.Descent(primal.Gradient, scratch);
        hasGivenUp = !primal.Take(metric!, scratch);
        if (hasGivenUp)
            return Progress.Moved;
        if (!hasScale)
            TryScalePenalty();
        hasScale = true;

        double penalty = metric!.Penalty;
        metric.Request(balance.Value);
        UpdateTerms(Relaxation, penalty);
        return steps < nextCheck ? Progress.Moved : Check();
    }

    public override void Tighten(in Certificate certificate) => residuals.Correct(certificate);

    private void Begin()
    {
        var curvature = new CurvatureProbe(problem.Smooth, primal.X, primal.Gradient);
        metric ??= Metric.For(problem, split, curvature, scratch);
        hasScale = TryScalePenalty();
        if (!hasScale)
        {
            // At a flat start the rows have no size yet, so the first step weighs them as f is weighed.
            double typical = Vec.SumAbs(curvature.Diagonal(scratch)) / scratch.Length;
            balance.Start(typical > 0 ? typical / split.SlopeSize : 1, split.LeastPenalty);
        }

        metric.Penalty = balance.Value;
        UpdateTerms(1, metric.Penalty);
        split.QuotientOfMoves();
        nextCheck = Checks.FewestSteps;
    }

    /// <summary>Flattening has moved x, and has used up the pulls.</summary>
    private void Resume()
    {
        primal.Start(primal.X);
        UpdateTerms(1, metric!.Penalty);
    }

    /// <summary>Starts from the penalty parameter at which a prox moves the rows by their own size.</summary>
    private bool TryScalePenalty()
    {
        double first = 1 / split.Length(primal.X);
        if (!double.IsNormal(first))
            return false;
        balance.Start(first, split.LeastPenalty);
        return true;
    }

    private void UpdateTerms(double alpha, double penalty)
    {
        double value = primal.Value + split.Update(primal.X, alpha, penalty, metric!.Penalty, slopeShare);
        Value = split.Simple is null ? value : double.NaN;
    }

    /// <summary>Measures the residuals, and moves the penalty parameter.</summary>
    private Progress Check()
    {
        nextCheck = steps + (int)Math.Clamp(Checks.Share * steps, Checks.FewestSteps, Checks.MostSteps);
        split.LagrangianGradient(primal.Gradient, scratch);
        residuals.Set(split.Gap, primal.X, Vec.MaxAbs(scratch), split.SlopeSize);
        balance.Update(metric!.Penalty, split.QuotientOfMoves(), residuals.GapsOverGradient);
        int idleSteps = residuals.StepsSinceHalved(steps);
        double patience = split.Slopes.Length > 0 || X.Length > Finish.LargestSize ? Budget.WithoutBetter : 1;
        bool isStalled = idleSteps > patience * Budget.BeforeStall(problem.Size, steps);
        if (Math.Min(idleSteps, steps - lastChangeOfCourse) >= Budget.BeforeChange(steps))
            ChangeCourse();
        Target = residuals.Target;
        bool isSettled = Report(residuals.Excess * Target) == Progress.Settled;
        hasGivenUp = double.IsNaN(Residual) || isStalled || (steps > maxSteps && !isSettled);
        if (!isSettled)
            return Progress.Moved;
        (flattening ??= new(problem, split)).Apply(X);
        isFlattened = true;
        return Progress.Settled;
    }

    private void ChangeCourse()
    {
        lastChangeOfCourse = steps;
        balance.ChangeCourse(residuals.GapsOverGradient);
        slopeShare = Math.Max(Slopes.Shortening * slopeShare, Slopes.LeastShare);
    }
}
