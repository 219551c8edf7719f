using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// Solves (AAᵀ + diag(shifts))y = r, or the same with AᵀA: the KKT system of A with no H and ones on the other
/// diagonal. It chooses the solver and the shifts, which make a rank-deficient A harmless.
/// </summary>
internal sealed class RegularisedNormalEquations : ISymmetricOperator
{
    // Above these orders, for a dense and for a sparse matrix, a dense factor takes too long.
    private const int MaxFactored = 3000, MaxFactoredIfSparse = 1000;

    // The shifts seldom change, so a sparse factor serves about this many solves.
    private const double SolvesPerFactor = 20;

    // Conjugate gradients stop at this relative residual, or after a base plus so many iterations for each unknown.
    private const double Reduction = 1e-12;
    private const int BaseIterations = 100;
    private const int IterationsPerUnknown = 10;

    // The least shift as a share of its diagonal entry, and its growth while rounding makes the factorisation fail.
    private const double LeastRelativeShift = 1e-14;
    private const double ShiftGrowth = 100;

    private readonly LinearOperator matrix;
    private readonly IKktSolver solver;
    private readonly bool onRows;
    private readonly double[] squaredNorms, shifts, ones;
    private double[] image = [];

    public RegularisedNormalEquations(LinearOperator matrix, bool onRows)
    {
        this.matrix = matrix;
        this.onRows = onRows;
        int order = onRows ? matrix.Rows : matrix.Columns;
        squaredNorms = new double[order];
        shifts = new double[order];
        ones = Vec.Filled(onRows ? matrix.Columns : matrix.Rows, 1);
        matrix.SquaredNorms(ofColumns: !onRows, squaredNorms);

        CondensedSide side = onRows ? CondensedSide.Rows : CondensedSide.Variables;
        int maxIterations = BaseIterations + IterationsPerUnknown * order;
        solver = matrix.IsExplicit && order <= (matrix.HasDenseLines ? MaxFactored : MaxFactoredIfSparse)
            ? new DenseKktSolver(side)
            : new AdaptiveKktSolver(side)
            {
                Reduction = Reduction,
                MaxIterations = maxIterations,
                SolvesPerFactor = SolvesPerFactor,
            };
        solver.SetMatrices(hessian: null, matrix);
    }

    public double LargestDiagonal => Vec.MaxAbs(squaredNorms);

    /// <summary>Adds absolute + relative·(its own value) to each diagonal entry.</summary>
    public void SetShift(double absolute, double relative = 0)
    {
        relative = Math.Max(relative, LeastRelativeShift);
        while (!TryFactor(absolute, relative) && relative <= 1)
            relative *= ShiftGrowth;
    }

    /// <summary>Overwrites r with y.</summary>
    public void Solve(Span<double> r)
    {
        if (!onRows)
        {
            solver.Solve(r, []);
            return;
        }

        // The rows' block of the KKT matrix is negative definite.
        Vec.Scale(-1, r);
        solver.Solve([], r);
    }

    public void Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        Vec.Grow(ref image, ones.Length);
        if (onRows)
        {
            matrix.MultiplyTransposed(v, image);
            matrix.Multiply(image, result);
        }
        else
        {
            matrix.Multiply(v, image);
            matrix.MultiplyTransposed(image, result);
        }

        TensorPrimitives.MultiplyAdd(v, shifts, result, result);
    }

    private bool TryFactor(double absolute, double relative)
    {
        for (int i = 0; i < shifts.Length; i++)
        {
            // A line of zeros needs a shift too.
            double size = squaredNorms[i] > 0 || absolute > 0 ? squaredNorms[i] : 1;
            shifts[i] = absolute + relative * size;
        }

        return onRows ? solver.Factor(shift: ones, mu: shifts) : solver.Factor(shift: shifts, mu: ones);
    }
}
