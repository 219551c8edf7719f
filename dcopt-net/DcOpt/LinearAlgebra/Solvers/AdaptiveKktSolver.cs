namespace DcOpt;

/// <summary>
/// Krylov steps until a sparse factorisation proves cheaper, for a sequence of quasi-definite systems with the same H
/// and J. The ordering, which tells what a factor costs, is made only once the steps have cost about as much as it
/// will. So systems that are well conditioned never pay for one.
/// </summary>
internal sealed class AdaptiveKktSolver(CondensedSide side = CondensedSide.Smaller) : IKktSolver
{
    // An ordering costs about this many Krylov iterations. No factor beats the first few of a solve, which are free.
    private const double OrderingIterations = 100;
    private const int FreeIterations = 10;

    // One hard system does not decide: Krylov steps go on until they have lost the cost of so many direct solves.
    private const double SolvesOfCredit = 4;

    // The passes over its vectors that an iteration makes.
    private const double VectorPasses = 4;

    // In multiply-adds of a sparse product: one of a factorisation, and a solve's share for an entry and a column.
    private const double FactorCost = 0.15, EntryCost = 4, ColumnCost = 30;

    // Steps that are cut short also waste the caller's iterations, so they count this many times.
    private const double CostOfCuttingShort = 2;

    // A larger factor would not be worth its memory, nor would the copies that order a larger matrix.
    private const long MaxFactorEntries = 1 << 26, MaxMatrixEntries = 1 << 23;

    // Stands for an infinite diagonal entry.
    private const double LargestShift = 1e100;

    // A direct solve is refined to this relative residual at least, in at most so many steps.
    private const double DirectAccuracy = 1e-8;
    private const int MaxRefinements = 8;

    private readonly IterativeKktSolver iterative = new(side) { Reduction = 0 };
    private SparseKktSolver? direct;
    private ISymmetricMatrix? hessian;
    private LinearOperator? jacobian;
    private double[] shift = [], mu = [], firstA = [], firstB = [];

    // The iterations that recent solves have taken beyond what a factor would have cost.
    private double excess;

    // NaN until the ordering has been made.
    private double directWork;

    /// <summary>Krylov steps end once their residual has fallen by this factor.</summary>
    public required double Reduction { get; init; }

    /// <summary>Or after this many of them, if no factorisation takes over.</summary>
    public required int MaxIterations { get; init; }

    /// <summary>How many solves a factorisation is expected to serve.</summary>
    public double SolvesPerFactor { get; init; } = 1;

    /// <summary>Whether the last solve ran out of iterations.</summary>
    public bool WasCutShort { get; private set; }

    /// <summary>Whether a factorisation solves the systems. A caller may ask for that before it factors.</summary>
    public bool IsDirect { get; set; }

    /// <summary>The multiply-adds of a Krylov iteration.</summary>
    public double IterationWork { get; private set; }

    /// <summary>The multiply-adds of all solves so far.</summary>
    public double SpentWork { get; private set; }

    /// <summary>Those of one direct solve; infinite if the factor would not fit. Asking makes the ordering.</summary>
    public double DirectWork => double.IsNaN(directWork) ? directWork = Order() : directWork;

    /// <inheritdoc/>
    /// <remarks>H must be a <see cref="SparseHessian"/>, and there must be a J.</remarks>
    public void SetMatrices(ISymmetricMatrix? hessian, LinearOperator? jacobian = null)
    {
        ArgumentNullException.ThrowIfNull(jacobian);
        this.hessian = hessian;
        this.jacobian = jacobian;
        iterative.SetMatrices(hessian, jacobian);
        iterative.Reduction = Reduction;
        Vec.Grow(ref shift, jacobian.Columns);
        Vec.Grow(ref mu, jacobian.Rows);
        double entries = jacobian.StoredEntries + (((SparseHessian?)hessian)?.Values.Length ?? 0);
        IterationWork = 2 * entries + VectorPasses * ((double)jacobian.Rows + jacobian.Columns);
        IsDirect = false;
        excess = 0;
        bool mayFit = jacobian.HasColumns && entries <= MaxMatrixEntries;
        directWork = mayFit ? double.NaN : double.PositiveInfinity;
    }

    /// <inheritdoc/>
    /// <remarks>An infinite shift holds its variable at zero.</remarks>
    public bool Factor(ReadOnlySpan<double> shift = default, ReadOnlySpan<double> mu = default)
    {
        for (int j = 0; j < jacobian!.Columns; j++)
            this.shift[j] = shift.IsEmpty ? 0 : double.MinNative(shift[j], LargestShift);
        mu.CopyTo(this.mu);
        IsDirect = IsDirect && double.IsFinite(DirectWork);
        return IsDirect ? direct!.Factor(this.shift, mu) : iterative.Factor(this.shift, mu);
    }

    public bool Solve(Span<double> a, Span<double> b = default)
    {
        WasCutShort = false;
        if (IsDirect)
        {
            SpentWork += directWork;
            return direct!.Solve(a, b);
        }

        Vec.Grow(ref firstA, a.Length);
        Vec.Grow(ref firstB, b.Length);
        a.CopyTo(firstA);
        b.CopyTo(firstB);
        bool isOrdered = !double.IsNaN(directWork);
        double allowed = isOrdered ? directWork / IterationWork : FreeIterations;
        double credit = isOrdered ? SolvesOfCredit * SolvesPerFactor * allowed : OrderingIterations;
        iterative.MaxIterations = (int)Math.Clamp(allowed + credit - excess, FreeIterations, MaxIterations);
        bool isDefinite = iterative.Solve(a, b);
        int iterations = iterative.Iterations;
        SpentWork += iterations * IterationWork;
        WasCutShort = iterations == MaxIterations;
        excess = Math.Max(excess + (WasCutShort ? CostOfCuttingShort : 1) * iterations - allowed, 0);
        if (iterations < iterative.MaxIterations || (WasCutShort && excess < credit))
            return isDefinite;

        // The credit is spent, so the solve starts again.
        IsDirect = DirectWork <= iterations * IterationWork || isOrdered;
        excess = 0;
        firstA.AsSpan(0, a.Length).CopyTo(a);
        firstB.AsSpan(0, b.Length).CopyTo(b);
        return (!IsDirect || direct!.Factor(shift, mu)) && Solve(a, b);
    }

    private double Order()
    {
        var ordered = new SparseKktSolver
        {
            IsQuasiDefinite = true,
            MaxRefinements = MaxRefinements,
            Accuracy = Math.Min(Reduction, DirectAccuracy),
        };
        ordered.SetMatrices(hessian, jacobian);
        if (ordered.FactorEntries > MaxFactorEntries)
            return double.PositiveInfinity;
        direct = ordered;
        double columns = (double)jacobian!.Rows + jacobian.Columns;
        double ofSolve = EntryCost * ordered.FactorEntries + ColumnCost * columns;
        return FactorCost * ordered.FactorWork / SolvesPerFactor + ofSolve;
    }
}
