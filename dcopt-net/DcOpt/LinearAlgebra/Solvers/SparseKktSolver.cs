namespace DcOpt;

/// <summary>
/// Factors the whole KKT matrix as a sparse LDLᵀ, and refines the solutions. H must be a <see cref="SparseHessian"/>
/// and J must have <see cref="LinearOperator.HasColumns"/>. The ordering is kept while the patterns stay the same;
/// the first <see cref="Factor"/> after they change allocates the factor.
/// </summary>
internal sealed class SparseKktSolver : IKktSolver
{
    private const int DefaultRefinements = 3;
    private const double DefaultAccuracy = 1e-13;

    // Refinement ends after a step that leaves more than this share of the residual.
    private const double SlowRefinement = 0.5;

    private readonly KktEntries entries = new();
    private EliminationTree? tree;
    private OrderedTriangle? matrix;
    private SupernodalLdl? factor;
    private bool isLoaded;

    // All in the order of elimination.
    private sbyte[] signs = [];
    private double[] rightSide = [], solution = [], trial = [], residual = [];

    /// <summary>
    /// The caller's promise that H + diag(shift) is positive semidefinite. The sign of each pivot is then known, and
    /// one that is lost in rounding is replaced rather than refused.
    /// </summary>
    public bool IsQuasiDefinite { get; set; }

    /// <summary>The most steps of iterative refinement in a solve; 0 turns it off.</summary>
    public int MaxRefinements { get; set; } = DefaultRefinements;

    /// <summary>Refinement ends once <see cref="RelativeResidual"/> is at most this.</summary>
    public double Accuracy { get; set; } = DefaultAccuracy;

    /// <summary>The largest residual of the last solve over its largest right side; NaN without refinement.</summary>
    public double RelativeResidual { get; private set; }

    /// <summary>How many pivots the last factorisation replaced, under <see cref="IsQuasiDefinite"/>.</summary>
    public int ReplacedPivots => factor?.ReplacedPivots ?? 0;

    /// <summary>The entries of the factor. Known after <see cref="SetMatrices"/>, before it is allocated.</summary>
    public long FactorEntries => tree!.Entries;

    /// <summary>The multiply-adds of one factorisation. Known after <see cref="SetMatrices"/>.</summary>
    public double FactorWork => tree!.Work;

    public void SetMatrices(ISymmetricMatrix? hessian, LinearOperator? jacobian = null)
    {
        Require.That(hessian is null or SparseHessian, "A sparse factorisation needs a sparse H.");
        isLoaded = false;
        if (!entries.Read((SparseHessian?)hessian, jacobian) && tree is not null)
            return;
        tree = null;
        matrix = null;
        factor = null;
        tree = new EliminationTree(new SymmetricGraph(entries.Size, entries.Rows, entries.Columns));
    }

    /// <inheritdoc/>
    /// <remarks>Also false if a pivot is zero or not finite, or if the time of the solve ran out meanwhile.</remarks>
    public bool Factor(ReadOnlySpan<double> shift = default, ReadOnlySpan<double> mu = default)
    {
        if (factor is null)
            Allocate();
        if (!isLoaded)
            matrix!.Load(entries.Values);
        isLoaded = true;
        int[] positions = tree!.Positions;
        double[] diagonal = matrix!.Diagonal;
        ReadOnlySpan<double> curvatures = entries.HessianDiagonal;
        for (int j = 0; j < curvatures.Length; j++)
            diagonal[positions[j]] = curvatures[j] + (shift.IsEmpty ? 0 : shift[j]);
        for (int i = curvatures.Length; i < diagonal.Length; i++)
            diagonal[positions[i]] = -mu[i - curvatures.Length];
        if (!factor!.Factor(IsQuasiDefinite ? signs : []))
            return false;

        // By Sylvester's law, D has the inertia of the matrix. A row with a negative μ adds a positive eigenvalue.
        int positive = 0;
        for (int row = 0; row < entries.Size - entries.Variables; row++)
            positive -= mu[row] < 0 ? 1 : 0;
        foreach (double pivot in factor.Pivots)
            positive += pivot > 0 ? 1 : 0;
        return positive == entries.Variables;
    }

    public bool Solve(Span<double> a, Span<double> b = default)
    {
        ReadOnlySpan<int> ofVariables = tree!.Positions.AsSpan(..entries.Variables);
        ReadOnlySpan<int> ofRows = tree.Positions.AsSpan(entries.Variables..);
        Place(a, ofVariables);
        Place(b, ofRows);
        rightSide.CopyTo(solution, 0);
        factor!.Solve(solution);
        RelativeResidual = MaxRefinements > 0 ? Refine() : double.NaN;
        Take(a, ofVariables);
        Take(b, ofRows);
        return true;
    }

    private void Allocate()
    {
        matrix = new OrderedTriangle(entries.Rows, entries.Columns, tree!.Positions);
        signs = new sbyte[matrix.Size];
        for (int column = 0; column < signs.Length; column++)
            signs[column] = (sbyte)(tree.Order[column] < entries.Variables ? 1 : -1);
        rightSide = new double[matrix.Size];
        solution = new double[matrix.Size];
        trial = new double[matrix.Size];
        residual = new double[matrix.Size];
        factor = new SupernodalLdl(tree, matrix);
    }

    /// <summary>Improves the solution while its residual falls, and returns the relative residual.</summary>
    private double Refine()
    {
        double size = Vec.MaxAbs(rightSide);
        matrix!.Residual(rightSide, solution, residual);
        double error = Vec.MaxAbs(residual);
        for (int step = 0; step < MaxRefinements && error > Accuracy * size && !SolveScope.ShouldStop(); step++)
        {
            factor!.Solve(residual);
            Vec.Step(solution, 1, residual, trial);
            matrix.Residual(rightSide, trial, residual);
            double previous = error, reached = Vec.MaxAbs(residual);
            if (!(reached < previous))
                break;
            (solution, trial) = (trial, solution);
            error = reached;
            if (reached > SlowRefinement * previous)
                break;
        }

        return error == 0 ? 0 : error / size;
    }

    private void Place(ReadOnlySpan<double> part, ReadOnlySpan<int> positions)
    {
        for (int i = 0; i < positions.Length; i++)
            rightSide[positions[i]] = part.IsEmpty ? 0 : part[i];
    }

    private void Take(Span<double> part, ReadOnlySpan<int> positions)
    {
        for (int i = 0; i < positions.Length && !part.IsEmpty; i++)
            part[i] = solution[positions[i]];
    }
}
