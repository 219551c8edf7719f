namespace DcOpt;

/// <summary>
/// Solves (shift·I + AAᵀ)y = r, or the same with AᵀA. A small system is factored once; a large or matrix-free one
/// goes to conjugate gradients. The shift makes a rank-deficient A harmless.
/// </summary>
internal sealed class RegularisedNormalEquations : ISymmetricOperator
{
    private const int MaxFactored = 3000;

    private readonly LinearOperator matrix;
    private readonly bool onRows;
    private readonly double[] between, squaredNorms, shifts, diagonal;
    private readonly SquareMatrix? gram;
    private readonly Cholesky factor = new();
    private readonly ConjugateGradients iterative = new();

    public RegularisedNormalEquations(LinearOperator matrix, bool onRows)
    {
        (this.matrix, this.onRows) = (matrix, onRows);
        int order = onRows ? matrix.Rows : matrix.Columns;
        (between, squaredNorms) = (new double[onRows ? matrix.Columns : matrix.Rows], new double[order]);
        (shifts, diagonal) = (new double[order], new double[order]);
        matrix.SquaredNorms(!onRows, squaredNorms);
        if (!matrix.IsExplicit || order > MaxFactored)
            return;
        ColumnSet lines = (onRows ? matrix.Transposed() : matrix).SelectColumns();
        lines.Append([.. Enumerable.Range(0, order)]);
        gram = new SquareMatrix();
        gram.Resize(order);
        lines.Gram(0, [], gram);
    }

    public double LargestDiagonal => Vec.MaxAbs(squaredNorms);

    /// <summary>Adds absolute + relative·(its own value) to each diagonal entry.</summary>
    public void SetShift(double absolute, double relative = 0)
    {
        for (relative = Math.Max(relative, 1e-14); ; relative *= 100)
        {
            for (int i = 0; i < shifts.Length; i++)
            {
                shifts[i] = absolute + relative * (squaredNorms[i] > 0 || absolute > 0 ? squaredNorms[i] : 1);
                diagonal[i] = squaredNorms[i] + shifts[i];
            }

            if (gram is null)
                return;
            factor.Lower.Resize(gram.Size);
            for (int i = 0; i < gram.Size; i++)
            {
                gram.Row(i)[..(i + 1)].CopyTo(factor.Lower.Row(i));
                factor.Lower[i, i] += shifts[i];
            }

            if (factor.Factor() || relative > 1)
                return;
        }
    }

    /// <summary>Overwrites r with y.</summary>
    public void Solve(Span<double> r)
    {
        if (gram is null)
            iterative.Solve(this, diagonal, r, 1e-12, 100 + 10 * r.Length);
        else
            factor.Solve(r);
    }

    public void Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        if (onRows)
        {
            matrix.MultiplyTransposed(v, between);
            matrix.Multiply(between, result);
        }
        else
        {
            matrix.Multiply(v, between);
            matrix.MultiplyTransposed(between, result);
        }

        System.Numerics.Tensors.TensorPrimitives.MultiplyAdd(v, shifts, result, result);
    }
}
