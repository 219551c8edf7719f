namespace DcOpt;

/// <summary>
/// Working sets for a loss of Ax (Bertrand, Klopfenstein, Bannier, Gidel and Massias 2022). Each iteration reads A
/// once, adds the coordinates that violate optimality most, and solves the problem on the set. Late iterations repeat
/// that on a reserve of likely columns before they read A again.
/// </summary>
internal sealed class WorkingSet : Method
{
    // On ill-conditioned data rough solves may never settle the set.
    private const int MaxRoughRounds = 12, MaxReserveRounds = 8;

    private readonly Problem problem;
    private readonly ProxPart simple;
    private readonly IRestrictedProblem restricted;
    private readonly Tolerance? tolerance;
    private readonly Screening screening;
    private readonly double[] gradient, scratch;
    private Method? fallback;
    private double strictness = 0.5;
    private int rounds;
    private bool hasSolved;

    /// <param name="problem">A problem that <see cref="Fits"/>.</param>
    /// <param name="tolerance">The certificate's tolerance; without one, the target is the tolerance.</param>
    public WorkingSet(Problem problem, Tolerance? tolerance)
        : base(problem.Size)
    {
        (this.problem, this.tolerance, simple) = (problem, tolerance, problem.Simple);
        double Allowance(double force, double sensitivity) => strictness * (tolerance?.Stationarity(force, sensitivity) ?? Target);
        restricted = RemoteRestriction.Fits(problem) ? new RemoteRestriction(problem, Allowance) : new RestrictedProblem(problem) { Allowance = Allowance };
        (gradient, scratch) = (new double[problem.Size], new double[problem.Size]);
        screening = new Screening(simple, restricted, X, gradient, scratch);
    }

    public override int Patience => fallback?.Patience ?? 6;

    private WorkingColumns Set => restricted.Set;

    public static bool Fits(Problem problem) => RestrictedProblem.Fits(problem) || RemoteRestriction.Fits(problem);

    /// <summary>Whether another method can use the same set, in the same order.</summary>
    public bool SharesSetWith(WorkingSet other) => Set == other.Set && screening.Fits(other.simple.Radial?.Groups);

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        fallback?.Start(x0);
        (hasSolved, rounds) = (false, 0);
        screening.ClaimSet();
        Evaluate();
    }

    public override Progress Step()
    {
        if (fallback is not null)
            return StepFallback();
        if (!double.IsFinite(Value + Residual))
            return Progress.NonFinite;

        // A certificate may have moved the loss on to another point.
        problem.Smooth.Gradient(X, scratch);
        bool hasReserve = restricted is RestrictedProblem { CanLookAtFew: true } && screening.TryChooseReserve();
        Grow(out double loose);
        if (restricted.IsOutOfReach)
        {
            Set.Clear();
            (fallback = Engine.FirstOrder(problem, simple, X.Length)).Start(X);
            return StepFallback();
        }

        if (Set.Count > 0)
            restricted.Solve(X, gradient, loose);
        if (Set.Count > 0 && restricted is RestrictedProblem local)
        {
            loose = hasReserve ? WorkThroughReserve(local, loose) : loose;
            local.EvaluateAt(X);
        }

        hasSolved = true;
        Evaluate();
        bool isComplete = loose == 0 && screening.FindMargins() == 0;
        return double.IsNaN(Residual) ? Progress.NonFinite : (tolerance is null ? Residual <= Target && (isComplete || !simple.CanJump) : isComplete) ? Progress.Settled : Progress.Moved;
    }

    /// <summary>Adds to the set whatever this problem is likely to need, judging from a point where the loss is at hand. Returns how many.</summary>
    public int Screen(ReadOnlySpan<double> x, bool mayPrune)
    {
        Start(x);

        // After a jump the solution may wander far, and want columns that no gradient here points to.
        bool mayWander = simple.CanJump && mayPrune && !restricted.FormsGramOften;
        return double.IsFinite(Value + Residual) ? screening.Grow(simple.CanJump ? 4 : 2, mayWander ? 0.3 : 0.02, mayPrune, out _) : 0;
    }

    /// <summary>After <see cref="Screen"/>: whether a member from this position on would move.</summary>
    public bool WantsMemberFrom(int first) => screening.WantsMemberFrom(first);

    /// <summary>Minimises from x over the present set alone, without a pass over A. False if the set is too large for that.</summary>
    /// <param name="x">The start, and then the solution.</param>
    /// <param name="lossGradient">The gradient of the loss, which need be right on the set only, and is kept so.</param>
    public bool TrySolveOnSet(Span<double> x, Span<double> lossGradient) =>
        Set.Columns.HasColumnAccess && restricted.TrySolveWithin(x, lossGradient) && Vec.IsFinite(x);

    public override void Tighten(in Certificate certificate)
    {
        base.Tighten(certificate);
        strictness = Math.Max(strictness / 4, 1e-6);
    }

    public override bool TrySensitivity(Span<double> sensitivity)
    {
        if (hasSolved && fallback is null)
            restricted.Sensitivity(X, sensitivity);
        return hasSolved && fallback is null;
    }

    private void Grow(out double loose)
    {
        screening.Grow(perViolator: 1.5, perNonzero: 0.02, mayPrune: true, out loose);
        loose = ++rounds > MaxRoughRounds ? 0 : loose;
    }

    /// <summary>Rounds that read the reserve in place of all of A, while the other gradients stay as the last pass left them.</summary>
    private double WorkThroughReserve(RestrictedProblem local, double loose)
    {
        for (int round = 0; round < MaxReserveRounds && !SolveScope.ShouldStop() && local.TryLookAt(screening.ReserveOutside(), X, gradient); round++)
        {
            bool wasExact = loose == 0;
            screening.Forget();
            if (wasExact && screening.FindMargins() == 0)
                break;
            Grow(out loose);
            local.SolveAgain(X, gradient, loose);
        }

        screening.DropReserve();
        return loose;
    }

    private Progress StepFallback()
    {
        fallback!.Target = Target;
        Progress progress = fallback.Step();
        Follow(fallback);
        return progress;
    }

    private void Evaluate()
    {
        Value = problem.Gradient(X, gradient) + simple.Value(X);
        simple.Residual(X, gradient, simple.ShortStep(X, Vec.MaxAbs(gradient), 1e-4), scratch);
        Residual = Vec.MaxAbs(scratch);
        screening.Forget();
    }
}
