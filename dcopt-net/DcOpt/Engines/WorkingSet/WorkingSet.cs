using static DcOpt.WorkingSetSettings;

namespace DcOpt;

/// <summary>
/// Working sets for a loss of Ax (Bertrand, Klopfenstein, Bannier, Gidel and Massias 2022). Each iteration reads A
/// once, adds the coordinates that violate optimality most, and solves the problem on the set. Late iterations repeat
/// that on a reserve of likely columns before they read A again.
/// </summary>
internal sealed class WorkingSet : Method, IScreening
{
    private readonly Problem problem;
    private readonly ProxPart simple;
    private readonly Tolerance? tolerance;
    private readonly RestrictedProblem restricted;
    private readonly Margins margins;
    private readonly Screening screening;
    private readonly double[] gradient, scratch;
    private double shareOfTolerance = Accuracy.InitialShare;
    private int rounds;
    private bool hasSolved, hasOutgrownModels;

    /// <param name="problem">A problem that <see cref="Assess"/> accepts.</param>
    /// <param name="tolerance">The certificate's tolerance; without one, the target is the tolerance.</param>
    public WorkingSet(Problem problem, Tolerance? tolerance)
        : base(problem.Size)
    {
        (this.problem, this.tolerance) = (problem, tolerance);
        simple = problem.Simple;
        gradient = new double[problem.Size];
        scratch = new double[problem.Size];
        restricted = RestrictedProblem.For(problem, ResidualWanted);
        margins = new Margins(simple, restricted, X, gradient);
        screening = new Screening(simple, restricted, margins, X, scratch);
    }

    public override int Patience => StallIterations;

    public override bool HasGivenUp => hasOutgrownModels;

    public WorkingColumns Set => restricted.Set;

    public Groups? Groups => simple.Radial?.Groups;

    private bool IsFinite => double.IsFinite(Value + Residual);

    public static Assessment Assess(Structure structure) => structure switch
    {
        { HasBlackBox: true } or { HasCouplings: true } => Assessment.Refused("the terms share no prox"),
        { IsProxInBlocks: false } => Assessment.Refused("the prox ties all entries together"),
        { ColumnLoss: null } => Assessment.Refused("the smooth part is not one loss of a stored matrix"),
        _ => Assessment.Evaluations(TypicalPasses, structure),
    };

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        (hasSolved, rounds) = (false, 0);
        screening.ClaimSet();
        Evaluate();
    }

    public override Progress Step()
    {
        if (!IsFinite)
            return Progress.NonFinite;

        // A certificate may have moved the loss on to another point.
        problem.Smooth.Gradient(X, scratch);

        bool hasReserve = restricted.PartialPasses is not null && screening.TryChooseReserve();
        double roughTolerance = GrowSet();
        if (restricted.IsTooLarge)
            return GiveUp();

        if (Set.Count > 0)
        {
            restricted.Solve(X, gradient, roughTolerance);
            if (hasReserve)
                roughTolerance = WorkThroughReserve(restricted.PartialPasses!, roughTolerance);
            restricted.PrepareEvaluation(X);
        }

        hasSolved = true;
        Evaluate();
        return Judge(wasSolvedInFull: roughTolerance == 0);
    }

    public override void Tighten(in Certificate certificate)
    {
        base.Tighten(certificate);
        shareOfTolerance = Math.Max(shareOfTolerance / Accuracy.Tightening, Accuracy.LeastShare);
    }

    public override bool TrySensitivity(Span<double> sensitivity)
    {
        if (!hasSolved)
            return false;
        restricted.Sensitivity(X, sensitivity);
        return true;
    }

    public bool SharesSetWith(IScreening other) => Set == other.Set && screening.HasSameGroups(other.Groups);

    public int Screen(ReadOnlySpan<double> x, bool mayPrune)
    {
        Start(x);
        GrowthRule rule = Entering.AheadOfPath;
        if (simple.CanJump)
            rule = mayPrune && restricted.IsQuadratic ? Entering.AheadOfJumpsWidely : Entering.AheadOfJumps;
        return IsFinite ? screening.Grow(rule, mayPrune, out _) : 0;
    }

    public bool WantsMemberFrom(int first)
    {
        foreach (int j in Set.Members[first..])
        {
            if (margins.At(j) > 0)
                return true;
        }

        return false;
    }

    public bool TrySolveOnSet(double[] x, Span<double> lossGradient) =>
        restricted.TrySolveWithinSet(x, lossGradient) && Vec.IsFinite(x);

    private double ResidualWanted(double gradientSize, double sensitivity) =>
        shareOfTolerance * (tolerance?.Stationarity(gradientSize, sensitivity) ?? Target);

    /// <summary>Returns the residual that is worth reaching on the new set; 0 for a full solve.</summary>
    private double GrowSet()
    {
        screening.Grow(Entering.InSolve, mayPrune: true, out double roughTolerance);
        return ++rounds > MaxRoughRounds ? 0 : roughTolerance;
    }

    /// <summary>
    /// Rounds that read the reserve in place of all of A, while the other gradients stay as the last pass left them.
    /// Returns the rough tolerance of the last solve.
    /// </summary>
    private double WorkThroughReserve(IPartialPasses passes, double roughTolerance)
    {
        for (int round = 0; round < Reserve.MaxRounds && !SolveScope.ShouldStop(); round++)
        {
            if (!passes.TryUpdateGradient(screening.ReserveOutsiders(), X, gradient))
                break;
            margins.Forget();
            if (roughTolerance == 0 && margins.CountViolators() == 0)
                break;
            roughTolerance = GrowSet();
            passes.SolveAgain(X, gradient, roughTolerance);
        }

        screening.DropReserve();
        return roughTolerance;
    }

    /// <summary>The iteration's one pass over A.</summary>
    private void Evaluate()
    {
        Value = problem.Gradient(X, gradient) + simple.Value(X);
        simple.Residual(X, gradient, simple.ShortStep(X, Vec.MaxAbs(gradient), ResidualStep), scratch);
        Residual = Vec.MaxAbs(scratch);
        margins.Forget();
    }

    private Progress Judge(bool wasSolvedInFull)
    {
        bool isSetComplete = wasSolvedInFull && margins.CountViolators() == 0;
        if (double.IsNaN(Residual))
            return Progress.NonFinite;

        // An inner solve goes by its residual, which cannot show that a coordinate would jump.
        bool isSettled = tolerance is null ? Residual <= Target && (isSetComplete || !simple.CanJump) : isSetComplete;
        return isSettled ? Progress.Settled : Progress.Moved;
    }

    /// <summary>The set has outgrown every model, and would do so again from any other start.</summary>
    private Progress GiveUp()
    {
        Set.Clear();
        hasOutgrownModels = true;
        return Progress.Moved;
    }
}
