namespace DcOpt;

/// <summary>
/// Semismooth Newton steps (Qi and Sun 1993) on a large sparse augmented Lagrangian with terms on blocks, such as
/// cones. Entries that rest on a kink or a bound of P stay there, and the others follow a clipped ray (Bertsekas 1982).
/// </summary>
internal sealed class SemismoothNewton : ModelSteps, INewtonProblem
{
    private readonly Problem problem;
    private readonly SparseLagrangian matrix;
    private readonly DampedNewton newton;
    private readonly Limits range;
    private readonly double[] descents, shift, direction;

    public SemismoothNewton(Problem problem, Envelope envelope)
        : base(envelope, problem.Simple, problem.Size)
    {
        this.problem = problem;
        matrix = new(problem, envelope);
        newton = new(this, Settings.Damping);
        range = Limits.Everything(problem.Size);
        descents = new double[problem.Size];
        shift = new double[problem.Size];
        direction = new double[problem.Size];
    }

    /// <summary>Whether a problem has terms on blocks, and the derivatives and the sparsity for these steps.</summary>
    public static bool Fits(Problem problem)
    {
        bool hasParts = Structure.HasFiniteSlopes(problem.Simple)
            && problem.Couplings.Any(coupling => !coupling.Outer.IsSeparable)
            && problem.Couplings.All(PenaltyCurvature.IsKnown);
        double smoothWork = problem.Smooth.Parts.Sum(part => part.Term.Work);
        double lines = (double)problem.Size + problem.RowCount;
        return hasParts && !problem.CallsBack && NewtonMatrix.HasSecondDerivatives(problem)
            && smoothWork <= SparseNewtonSettings.MaxSmoothWork * lines
            && problem.Work <= Math.Min(Settings.MaxWorkPerLine * lines, SparseNewtonSettings.MaxWork);
    }

    /// <summary>The multiply-adds of a step from x; infinite if a Jacobian has no entries to read.</summary>
    public double MeasureStepWork(double[] x) => problem.Couplings.All(coupling => PenaltyCurvature.Fits(coupling, x))
        ? Settings.FactorCost * matrix.MeasureFactorWork(x) + Settings.Evaluations * problem.Work
        : double.PositiveInfinity;

    protected override Progress Descend()
    {
        if (newton.Run(ProximalNewtonSettings.MaxModels, maxSteps: 1) > 0)
            return Advance();
        newton.Relax();
        return Progress.Stalled;
    }

    void INewtonProblem.UpdateDerivatives(int iteration)
    {
        if (iteration > 0)
            return;
        matrix.Build(X);
        Simple.Descents(X, GradientAtX, descents);
        for (int j = 0; j < X.Length; j++)
            (range.Lower[j], range.Upper[j]) = Simple.Piece(j, X[j], -descents[j]);
        problem.Binding.AddHiddenWork(Settings.Evaluations);
    }

    bool INewtonProblem.IsSolved(int iteration) => false;

    bool INewtonProblem.TryBuildModel(double damping)
    {
        // At this curvature a step is as long as x. It stands in where the diagonal is zero.
        double baseCurvature = Residual / Math.Max(Vec.MaxAbs(X), 1);
        for (int j = 0; j < X.Length; j++)
        {
            double own = Math.Abs(matrix.Diagonal[j]) + baseCurvature;
            bool rests = descents[j] == 0 && !Simple.IsFree(j, X[j]);
            shift[j] = (rests ? Settings.Pinning : damping) * own + ProximalNewtonSettings.LeastShift * baseCurvature;
        }

        return SolveScope.ShouldStop() || matrix.Factor(shift);
    }

    /// <summary>An entry that the step would push into a wall is pinned too, and the step found again.</summary>
    ModelStep INewtonProblem.MinimiseModel()
    {
        for (int round = 0; !SolveScope.ShouldStop(); round++)
        {
            Vec.Scale(-1, descents, direction);
            matrix.Solve(direction);
            if (!PinBlockedEntries() || round == Settings.MaxRepinnings || !matrix.Factor(shift))
                return ModelStep.Proposed;
        }

        return ModelStep.Final;
    }

    double INewtonProblem.SearchLine() => TrySearch(direction, range) ? Search.Length : 0;

    /// <summary>Drops from the direction what is pinned, and returns whether that is more than before.</summary>
    private bool PinBlockedEntries()
    {
        bool hasPinned = false;
        for (int j = 0; j < X.Length; j++)
        {
            double pinned = Settings.Pinning * Math.Abs(matrix.Diagonal[j]);
            bool isBlocked = X[j] == (direction[j] < 0 ? range.Lower[j] : range.Upper[j]);
            if (!isBlocked && (descents[j] != 0 || Simple.IsFree(j, X[j])))
                continue;
            hasPinned |= shift[j] < pinned;
            shift[j] = Math.Max(shift[j], pinned);
            direction[j] = 0;
        }

        return hasPinned;
    }

    private static class Settings
    {
        /// <summary>An evaluation may take so many multiply-adds for each entry of x and each row.</summary>
        public const double MaxWorkPerLine = 100;

        /// <summary>What a step costs in evaluations, beside its factor.</summary>
        public const double Evaluations = 20;

        /// <summary>The multiply-adds of a factorisation count as this share of those in a gradient.</summary>
        public const double FactorCost = 0.25;

        /// <summary>An entry is held in place by this multiple of its curvature.</summary>
        public const double Pinning = 1e14;

        /// <summary>The further factorisations in a step, for entries that proved to be blocked.</summary>
        public const int MaxRepinnings = 2;

        public static readonly DampingRule Damping = ProximalNewtonSettings.Damping;
    }
}
