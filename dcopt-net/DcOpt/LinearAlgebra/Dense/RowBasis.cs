namespace DcOpt;

/// <summary>
/// Ax = b restated on orthonormal rows, by a dense SVD. It resolves rows that are too nearly dependent for the
/// normal equations, which square the condition number.
/// </summary>
internal sealed class RowBasis
{
    private const long MaxEntries = 1 << 22;

    private readonly double[] basis, levels;
    private readonly int rank;

    public RowBasis(LinearOperator matrix, ReadOnlySpan<double> b)
    {
        int m = matrix.Rows, n = matrix.Columns, order = Math.Min(m, n);
        double[] rows = new double[m * n], unit = new double[m], scaled = new double[m], left = new double[m * order], values = new double[order];
        for (int i = 0; i < m; i++)
        {
            Span<double> row = rows.AsSpan(i * n, n);
            unit[i] = 1;
            matrix.MultiplyTransposed(unit, row);
            double factor = Vec.Norm(row) is > 0 and double norm ? 1 / norm : 0;
            Vec.Scale(factor, row);
            (unit[i], scaled[i]) = (0, factor * b[i]);
        }

        (basis, levels) = (new double[order * n], new double[order]);
        var algebra = new Decompositions();
        algebra.Svd(rows, m, n, left, values, basis);
        algebra.Multiply(left, true, scaled, false, order, 1, m, levels);
        for (; rank < order && values[rank] > 1e-13 * values[0]; rank++)
            levels[rank] /= values[rank];
    }

    public static bool IsAffordable(LinearOperator matrix) => (long)matrix.Rows * matrix.Columns <= MaxEntries;

    /// <summary>Moves x to the nearest least-squares solution.</summary>
    public void Project(Span<double> x)
    {
        for (int k = 0; k < rank; k++)
        {
            ReadOnlySpan<double> row = basis.AsSpan(k * x.Length, x.Length);
            Vec.AddScaled(levels[k] - Vec.Dot(row, x), row, x);
        }
    }
}
