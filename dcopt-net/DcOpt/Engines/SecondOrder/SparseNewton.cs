using static DcOpt.SparseNewtonSettings;

namespace DcOpt;

/// <summary>
/// A proximal Newton method (Lee, Sun and Saunders 2014) on an augmented Lagrangian with many sparse affine rows. No
/// Gram matrix is formed: <see cref="DualNewton"/> minimises each <see cref="SparseModel"/> through KKT systems. The
/// damping makes the dual smooth, so it falls while the models are easy and rises when they are not.
/// </summary>
internal sealed class SparseNewton : ModelSteps, IStiffnessTolerant
{
    private readonly Problem problem;
    private readonly Envelope envelope;
    private readonly SparseModel model;
    private readonly DualNewton dual;
    private readonly double[] direction, centre, multipliers, scratch;

    // NaN until the penalties have given a scale.
    private double damping = double.NaN, firstDamping;
    private bool hasOwnMultipliers;

    // How the models of this solve went.
    private bool wasHard;
    private int mostDualSteps;

    public SparseNewton(Problem problem, Envelope envelope, double[] x)
        : base(envelope, problem.Simple, x.Length)
    {
        this.problem = problem;
        this.envelope = envelope;
        model = new SparseModel(problem, envelope, x);
        dual = new DualNewton(model);
        direction = new double[x.Length];
        centre = [.. x];
        multipliers = new double[problem.RowCount];
        scratch = new double[x.Length];
    }

    public override ReadOnlySpan<double> Multipliers => hasOwnMultipliers ? multipliers : [];

    public double PenaltyGrowth => wasHard ? 1 : mostDualSteps <= FewDualSteps ? FastPenaltyGrowth : SlowPenaltyGrowth;

    /// <summary>Whether a problem has the derivatives and the separable parts that the model needs.</summary>
    public static bool Fits(Problem problem)
    {
        if (!problem.Simple.IsSeparable || !problem.Smooth.All(Traits.Hessian) || !problem.HasOnlyAffineMaps)
            return false;
        if (problem.Work > MaxWork || problem.Smooth.Parts.Sum(part => part.Term.Work) > MaxSmoothWork * problem.Size)
            return false;
        if (problem.Smooth.Parts.Any(part => part.Term.Is(Traits.CallsBack)))
            return false;
        var anywhere = new double[problem.Size];
        return problem.Couplings.All(coupling => Envelope.HasExplicitRows(coupling, anywhere));
    }

    /// <summary>Whether a prox can jump even in the short steps that stiff penalties allow.</summary>
    public static bool Jumps(ProxPart part) => part.CanJump && double.IsInfinity(part.Core!.WeakConvexity());

    /// <summary>The multiply-adds of <see cref="MeasureStepWork"/>, with those of setting up.</summary>
    public static double WorkOfMeasuring(Problem problem) =>
        problem.Work * (problem.Smooth.IsDiagonal ? SetUpEvaluations : OrderingEvaluations);

    /// <summary>
    /// The multiply-adds of a step. A diagonal objective has a dual that is seldom worse conditioned than the primal,
    /// so Krylov steps will do. Otherwise they are no faster than quasi-Newton steps, and it takes a cheap factor.
    /// </summary>
    public double MeasureStepWork()
    {
        double work = model.IsDiagonal ? DiagonalEvaluations * problem.Work : TypicalDualSteps * dual.MeasureStepWork();

        // A prox that jumps finds its better minima in first-order steps, while the penalties are small.
        bool jumps = Jumps(problem.Simple) || problem.Couplings.Any(coupling => Jumps(coupling.Outer));
        return jumps ? DelayForJumps * work : work;
    }

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        wasHard = hasOwnMultipliers = false;
        mostDualSteps = 0;
    }

    protected override Progress Descend()
    {
        if (double.IsNaN(damping))
            damping = firstDamping = FirstDamping * model.Stiffness();
        hasOwnMultipliers = false;
        Vec.Subtract(X, centre, direction);
        dual.MoveCentre(direction);
        X.CopyTo(centre, 0);
        double before = damping;
        for (int attempt = 0; attempt < MaxModels && !SolveScope.ShouldStop(); attempt++)
        {
            model.Build(X, GradientAtX, damping);
            bool isSolved = dual.Minimise();
            model.Variables.CopyStep(Simple, X, direction);
            if (isSolved && Vec.MaxAbs(direction) <= TinyStep * Vec.MaxAbs(X) && TryMoveMultipliers())
                return Progress.Settled;
            if (isSolved && TrySearch(direction))
            {
                Progress progress = Advance();
                AdaptDamping();
                return progress;
            }

            wasHard = true;
            damping *= DampingAfterFailure;

            // A dual point that only needed more steps is a good start for the next model.
            if (dual.Steps < MaxDualSteps)
                dual.Forget();
        }

        damping = before;
        dual.Forget();
        return Progress.Stalled;
    }

    /// <summary>
    /// Large penalties magnify the rounding of x in the first-order estimate of the multipliers, but not in those of
    /// the dual. True if these meet the target where x is.
    /// </summary>
    private bool TryMoveMultipliers()
    {
        foreach (Coupling coupling in problem.Couplings)
        {
            for (int k = 0, row = coupling.Offset; k < coupling.Size; k++, row++)
                multipliers[row] = coupling.Outer.IsFree(k, envelope.Nearest[row]) ? 0 : dual.MultiplierChanges[row];
        }

        GradientAtX.CopyTo(scratch, 0);
        problem.AddAdjoints(X, multipliers, scratch);
        Simple.Descents(X, scratch, Residuals);
        double residual = Vec.MaxAbs(Residuals);
        if (!(residual <= Target))
            return false;
        Vec.AddScaled(1, envelope.Estimate, multipliers);
        Residual = residual;
        hasOwnMultipliers = true;
        return true;
    }

    private void AdaptDamping()
    {
        wasHard |= dual.WasCutShort;
        mostDualSteps = Math.Max(mostDualSteps, dual.Steps);
        if (dual.Steps >= ManyDualSteps || dual.WasCutShort || Search.Length < ShortStep)
            damping *= DampingFactor;
        else if (dual.Steps <= FewDualSteps && damping * Vec.MaxAbs(direction) > DampingShare * Residual)
            damping = Math.Max(damping / DampingFactor, LeastDamping * firstDamping);
    }
}
