using static DcOpt.MultiplierSettings;

namespace DcOpt;

/// <summary>
/// The proximal method of multipliers (Rockafellar 1976) for any couplings, convex or not (De Marchi, Jia, Kanzow and
/// Mehlitz 2023). A step minimises the augmented Lagrangian, then updates the multipliers and the penalties.
/// </summary>
internal sealed class AugmentedLagrangian : Method
{
    private readonly Problem problem;
    private readonly Request request;
    private readonly MultiplierRules rules;
    private readonly PenaltyScales scales;
    private readonly ProximalSubproblem subproblem;
    private readonly RowPenalties penalties;
    private readonly InfeasibilityTest infeasibility;
    private readonly ExactPattern pattern;
    private readonly double[] multipliers;
    private readonly bool isConvex;
    private SplitMix random = new(11);
    private double divergenceLimit, violationAtDivergence;
    private int steps, restarts, innerStalls, recoveries;
    private bool gapsPass;

    public AugmentedLagrangian(
        Problem problem, Request request, MultiplierRules rules, Func<Problem, Envelope, Method> createInner)
        : base(problem.Size)
    {
        this.problem = problem;
        this.request = request;
        this.rules = rules;
        scales = new(problem);
        subproblem = new(problem, scales, createInner);
        penalties = new(problem, Lagrangian, scales);
        infeasibility = new(problem, Lagrangian, scales);
        pattern = new(problem, Lagrangian, request);
        multipliers = new double[problem.RowCount];
        isConvex = problem.Simple.IsConvex
            && problem.Couplings.All(coupling => coupling.Map.IsAffine && coupling.Outer.IsConvex);
    }

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public override int Patience => Stall.Patience;

    private Envelope Lagrangian => subproblem.Lagrangian;

    private Method InnerSolver => subproblem.Solver;

    /// <summary>Whether a certificate ends the run, and not the target of another method.</summary>
    private bool IsOutermost => request.Tolerance is not null;

    /// <summary>
    /// Inner solves that stall are often at the limit of rounding, where a lenient certificate may pass.
    /// </summary>
    private bool SeemsAtRounding =>
        IsOutermost && innerStalls >= (gapsPass ? Stall.InnerStallsIfFeasible : Stall.InnerStalls);

    public static Assessment Assess(Structure structure) => structure switch
    {
        { HasBlackBox: true } => Assessment.Refused("a term has no gradient"),
        { HasCouplings: false } => Assessment.Refused("nothing needs multipliers"),
        _ => Assessment.Evaluations(TypicalEvaluations, structure),
    };

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(subproblem.Centre);
        divergenceLimit = Divergence * Math.Max(1, Vec.MaxAbs(x0));
        violationAtDivergence = double.PositiveInfinity;
        restarts = innerStalls = recoveries = 0;
        gapsPass = false;
        pattern.Start(x0);
        if (steps == 0 || problem.ProximalTerm is null)
        {
            Reset();
            return;
        }

        // A subproblem like the last keeps its multipliers.
        penalties.CarryOver();
        subproblem.ForgetTarget();
        infeasibility.Start();
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers)
    {
        multipliers.CopyTo(Lagrangian.Shift);
        multipliers.CopyTo(this.multipliers);
    }

    public override Progress Step()
    {
        Progress solve = MinimiseLagrangian();
        if (solve == Progress.NonFinite)
            return solve;
        if (HasDiverged(solve))
            return AfterDivergence();
        double residual = subproblem.Residual;
        TakeSolution();
        UpdatePenalties(solve);
        multipliers.CopyTo(Lagrangian.Shift, 0);

        infeasibility.Observe(penalties.Violation, gapsPass);
        if (infeasibility.IsConclusive(X, multipliers, InnerSolver.Residual))
            return AfterInfeasibility();

        pattern.FreezeSupports(penalties);
        subproblem.Advance(penalties.DualMove);
        steps++;
        Progress verdict = Finish(residual);
        return verdict == Progress.Settled && Residual > 0 && SeemsAtRounding ? Progress.Stalled : verdict;
    }

    public override void Tighten(in Certificate certificate)
    {
        gapsPass = certificate.GapExcess <= 1;
        subproblem.AimAt(certificate, Residual);
    }

    public override bool TryRecover()
    {
        bool mayGoOn = SeemsAtRounding && recoveries++ < Stall.MaxRecoveries;
        innerStalls = 0;
        return mayGoOn;
    }

    public override ReadOnlySpan<double> Aggregate(out double error) => InnerSolver.Aggregate(out error);

    public override bool TryEscape(Span<double> better) => InnerSolver.TryEscape(better);

    private void Reset()
    {
        subproblem.Reset();
        foreach (Coupling coupling in problem.Couplings)
            penalties.Set(coupling, request.FirstPenalty ?? rules.FirstPenalty(coupling));
        Array.Clear(Lagrangian.Frozen);
        Lagrangian.Shift.AsSpan().Clear();
        multipliers.AsSpan().Clear();
        infeasibility.Start();
        steps = 0;
    }

    private Progress MinimiseLagrangian()
    {
        subproblem.UpdateScales(steps, isConvex);
        if (subproblem.HasLeftSteepWall())
            Reset();
        penalties.Apply();
        double wanted = double.IsFinite(Target) ? Inner.ShareOfWanted * Target : 0;
        double leastTarget = IsOutermost ? 0 : Math.Max(wanted, Inner.LeastTarget * scales.GradientSize);
        int stepsForPattern = Math.Min(Inner.FirstStepsForPattern + Inner.MoreStepsForPattern * steps, Inner.MaxSteps);
        return subproblem.Solve(leastTarget, pattern.CanFinish ? stepsForPattern : Inner.MaxSteps);
    }

    /// <summary>Moves to the inner solution, with the first-order estimate of the multipliers there.</summary>
    private void TakeSolution()
    {
        InnerSolver.X.CopyTo(subproblem.Centre, 0);
        InnerSolver.X.CopyTo(X, 0);
        Lagrangian.Penalty(X);
        (InnerSolver.Multipliers.IsEmpty ? Lagrangian.Estimate : InnerSolver.Multipliers).CopyTo(multipliers);
    }

    private void UpdatePenalties(Progress solve)
    {
        penalties.MeasureGaps(multipliers);

        // The gaps after an unfinished solve say nothing about the penalties.
        if (solve != Progress.Moved && !gapsPass)
            RaisePenalties();
        bool areGapsSmall = gapsPass || penalties.Gap <= Penalty.RoundingOfGap * Vec.MaxAbs(X);

        // A large penalty magnifies the rounding of its row, so a stall counts only when none can be lowered.
        bool hasRelaxed = solve == Progress.Stalled && IsOutermost && areGapsSmall && penalties.TryRelax();
        if ((solve == Progress.Stalled && !(hasRelaxed && gapsPass)) || penalties.IsAtLimit)
            innerStalls++;
    }

    private void RaisePenalties()
    {
        if (InnerSolver.As<IStiffnessTolerant>() is { PenaltyGrowth: > 1 and var growth })
            penalties.RaiseTogether(growth);
        else
            penalties.RaiseLagging(InnerSolver.IsSlowedByStiffness, infeasibility.IsStagnant);
    }

    /// <summary>Makes the pattern of x exact if it is near enough, and reports.</summary>
    private Progress Finish(double dualResidual)
    {
        if (pattern.TryFinish(X, multipliers, penalties.Gap / scales.Length))
        {
            Residual = 0;
            return Progress.Settled;
        }

        if (penalties.Gap <= rules.PatternGap * Math.Max(scales.Length, problem.Small(X)))
            pattern.Impose(X);
        if (!isConvex)
            pattern.SnapCollapseToZero(X);
        double primalResidual = penalties.Gap * scales.Curvature;
        double negligible = Inner.NegligibleResidual * scales.GradientSize;
        Progress verdict = Report(Math.Max(dualResidual, primalResidual));
        if (!IsOutermost)
            gapsPass = primalResidual <= Math.Max(Target, negligible);

        // A step costs far more than a certificate, so the outermost method asks for one after each.
        return verdict == Progress.Moved && (IsOutermost || Residual <= negligible) ? Progress.Settled : verdict;
    }

    private bool HasDiverged(Progress solve) =>
        solve == Progress.Unbounded
        || Vec.MaxAbs(InnerSolver.X) > divergenceLimit
        || (solve != Progress.Settled && problem.IsConstrained && subproblem.HasRunAway);

    /// <summary>
    /// Running off along the constraints proves unboundedness; running off them asks for more penalty.
    /// </summary>
    private Progress AfterDivergence()
    {
        double[] reached = InnerSolver.X;
        double violation = infeasibility.RelativeViolation(reached);
        bool isAtInfinity = !(Vec.MaxAbs(reached) <= divergenceLimit && double.IsFinite(InnerSolver.Value));
        if (violation <= Failure.FeasibleRay && isAtInfinity
            && problem.Objective(reached) < problem.Objective(subproblem.Centre))
        {
            reached.CopyTo(X, 0);
            return Progress.Unbounded;
        }

        if (!(violation < violationAtDivergence / 2))
            subproblem.Dampen();
        violationAtDivergence = violation;
        penalties.RaiseAll(Penalty.Growth);
        return Progress.Moved;
    }

    /// <summary>
    /// Without convexity the violation may have a saddle or a local minimum here, so it tries other starts.
    /// </summary>
    private Progress AfterInfeasibility()
    {
        if (isConvex || restarts++ >= Failure.MaxRestarts)
        {
            bool isProof = !problem.Couplings.Any(coupling => coupling.Term.Is(Traits.InexactProjection));
            return isProof ? Progress.Infeasible : Progress.Stalled;
        }

        double[] direction = new double[X.Length];
        random.Fill(direction);
        Vec.AddScaled(restarts * Math.Max(scales.Length, Failure.LeastRestartRadius), direction, subproblem.Centre);
        problem.Simple.Enter(subproblem.Centre);
        Reset();
        return Progress.Moved;
    }
}
