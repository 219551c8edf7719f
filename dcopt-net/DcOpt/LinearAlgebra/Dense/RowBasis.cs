namespace DcOpt;

/// <summary>
/// Ax = b restated on orthonormal rows, by a dense SVD. It resolves rows that are too nearly dependent for the
/// normal equations, which square the condition number.
/// </summary>
internal sealed class RowBasis
{
    // The SVD of a larger matrix takes too long.
    private const long MaxEntries = 1 << 22;

    // Singular values below this share of the largest count as zero.
    private const double RankTolerance = 1e-13;

    // The equations are basis·x = levels, in the first rank rows.
    private readonly double[] basis, levels;
    private readonly int rank;

    public RowBasis(LinearOperator matrix, ReadOnlySpan<double> b)
    {
        int m = matrix.Rows, n = matrix.Columns;
        var rows = new double[m * n];
        var unit = new double[m];
        var scaled = new double[m];

        // Rows of unit length make the rank independent of their units.
        for (int i = 0; i < m; i++)
        {
            Span<double> row = rows.AsSpan(i * n, n);
            unit[i] = 1;
            matrix.MultiplyTransposed(unit, row);
            double factor = Vec.Norm(row) is > 0 and double norm ? 1 / norm : 0;
            Vec.Scale(factor, row);
            scaled[i] = factor * b[i];
            unit[i] = 0;
        }

        int order = Math.Min(m, n);
        var left = new double[m * order];
        var values = new double[order];
        basis = new double[order * n];
        levels = new double[order];
        var algebra = new Decompositions();
        algebra.Svd(rows, m, n, left, values, basis);
        algebra.Multiply(left, true, scaled, false, order, 1, m, levels);
        for (; rank < order && values[rank] > RankTolerance * values[0]; rank++)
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
