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
    private readonly StepExtrapolation extrapolation;
    private readonly double[] direction, centre, multipliers, scratch;
    private readonly double evaluationWork;

    // NaN until the penalties have given a scale.
    private double damping = double.NaN;
    private double leastDamping = double.PositiveInfinity;
    private bool hasOwnMultipliers;

    // How the models of this solve went.
    private bool wasHard;
    private int mostDualSteps;

    public SparseNewton(Problem problem, Envelope envelope, double[] x)
        : base(envelope, problem.Simple, x.Length)
    {
        this.problem = problem;
        this.envelope = envelope;
        evaluationWork = problem.Work;
        model = new SparseModel(problem, envelope, x);
        dual = new DualNewton(model);
        extrapolation = new StepExtrapolation(problem.Simple, x.Length);
        direction = new double[x.Length];
        centre = [.. x];
        multipliers = new double[problem.RowCount];
        scratch = new double[x.Length];
    }

    public override ReadOnlySpan<double> Multipliers => hasOwnMultipliers ? multipliers : [];

    public double PenaltyGrowth => wasHard ? 1 : mostDualSteps switch
    {
        <= FewestDualSteps => FastestPenaltyGrowth,
        <= FewDualSteps => FastPenaltyGrowth,
        _ => SlowPenaltyGrowth,
    };

    /// <summary>Whether a problem has the derivatives, the separable parts and the sparsity for the model.</summary>
    public static bool Fits(Problem problem)
    {
        Summand[] smooth = problem.Smooth.Parts;
        bool hasHessian = smooth.All(part => HasSteadyHessian(part.Term));
        bool isSparse = problem.Work <= MaxWork && smooth.Sum(part => part.Term.Work) <= MaxSmoothWork * problem.Size;
        bool hasParts = Takes(problem.Simple) && problem.Couplings.All(coupling => Takes(coupling.Outer));
        if (!(hasHessian && isSparse && hasParts && problem is { RowCount: > 0, HasOnlyAffineMaps: true }))
            return false;
        var anywhere = new double[problem.Size];
        if (!problem.Couplings.All(coupling => Envelope.HasExplicitRows(coupling, anywhere)))
            return false;
        long entries = problem.Couplings.Sum(coupling => coupling.Map.Jacobian(anywhere).StoredEntries);
        return entries <= MaxEntriesPerLine * ((double)problem.Size + problem.RowCount);
    }

    /// <summary>The multiply-adds of <see cref="MeasureStepWork"/>, with those of setting up.</summary>
    public static double WorkOfMeasuring(Problem problem) => problem.Work
        * (problem.Smooth is { IsDiagonal: true, IsAffine: false } ? SetUpEvaluations : OrderingEvaluations);

    /// <summary>
    /// The multiply-adds of a step. Under a positive diagonal Hessian the dual is seldom worse conditioned than the
    /// primal, so Krylov steps will do. Otherwise they are no faster than quasi-Newton steps, and a factor must pay.
    /// </summary>
    public double MeasureStepWork() =>
        model.HasPositiveDiagonal ? DiagonalEvaluations * problem.Work : TypicalDualSteps * dual.MeasureStepWork();

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        wasHard = hasOwnMultipliers = false;
        mostDualSteps = 0;
        extrapolation.Clear();
        double stiffness = model.Stiffness();
        leastDamping = Math.Min(leastDamping, LeastDamping * stiffness);
        damping = double.IsNaN(damping) ? FirstDamping * stiffness : Math.Min(damping, stiffness);
    }

    protected override Progress Descend()
    {
        hasOwnMultipliers = false;
        Vec.Subtract(X, centre, direction);
        dual.MoveCentre(direction);
        X.CopyTo(centre, 0);
        double before = damping;
        for (int attempt = 0; attempt < MaxModels && !SolveScope.ShouldStop(); attempt++)
        {
            model.Build(X, GradientAtX, damping);
            double spent = dual.SpentWork;
            bool isSolved = dual.Minimise();
            problem.Binding.AddHiddenWork((dual.SpentWork - spent) / evaluationWork);
            if (isSolved && TryStep(out Progress progress))
                return progress;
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

    /// <summary>No Newton step frees a zero of L0 or Lp, so first-order steps find their better minima.</summary>
    /// <summary>The model reads the entries off the diagonal only once, unless they come as a Gram matrix.</summary>
    private static bool HasSteadyHessian(Term term) =>
        term.Is(Traits.Hessian) && !term.Is(Traits.CallsBack) && (term.IsQuadratic || term is not IMeasuredHessian);

    private static bool Takes(ProxPart part) => Structure.HasFiniteSlopes(part);

    private bool TryStep(out Progress progress)
    {
        model.Variables.CopyStep(Simple, X, direction);
        double size = Vec.MaxAbs(direction), scale = Vec.MaxAbs(X);
        progress = Progress.Settled;
        if (size <= RoundingStep * scale && TryDualMultipliers())
            return true;
        bool isExtrapolated = extrapolation.TryExtrapolate(X, direction, scratch);
        if (!isExtrapolated || !TrySearch(scratch) || Search.Length < 1)
        {
            if (isExtrapolated)
                extrapolation.Clear();
            if (!TrySearch(direction))
                return false;
        }

        progress = Advance();
        AdaptDamping();
        if (progress == Progress.Moved && size <= TinyStep * scale && TryDualMultipliers())
            progress = Progress.Settled;
        return true;
    }

    /// <summary>
    /// Large penalties magnify the rounding of x in the first-order estimate of the multipliers, but not in those of
    /// the dual. True if these meet the target where x is.
    /// </summary>
    private bool TryDualMultipliers()
    {
        envelope.Penalty(X);
        foreach (Coupling coupling in problem.Couplings)
        {
            for (int k = 0, row = coupling.Offset; k < coupling.Size; k++, row++)
            {
                bool isFree = coupling.Outer.IsFree(k, envelope.Nearest[row]);
                multipliers[row] = isFree ? 0 : dual.Multiplier(row) - envelope.Estimate[row];
            }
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
        double dampedCurvature = damping * Vec.Dot(direction, direction) + model.Slacks.Energy();
        if (dual.Steps >= ManyDualSteps || dual.WasCutShort || Search.Length < ShortStep)
            damping *= DampingFactor;
        else if (dual.Steps <= FewDualSteps && dampedCurvature > DampingShare * dual.Decrease)
            damping = Math.Max(damping / DampingFactor, leastDamping);
    }
}
