namespace DcOpt;

/// <summary>
/// Minimises Σ wⱼ|xⱼ| + cᵀx + yᵀ(Ax − b) + ½Σ ρᵢ(Ax − b)ᵢ² through its dual, the projection of a point on the polytope
/// |Aᵀy + c| ≤ w. Its active-set method adds one column at a time to an orthogonal factor, so it stays exact where
/// nearly parallel columns fill all rows, which defeats a Gram matrix.
/// </summary>
internal sealed class DualProjection
{
    // The most entries in the dense copy of the matrix.
    private const long MaxEntries = 1 << 24;

    // The share of the weights by which a column may exceed its limit.
    private const double Noise = 1e-11;

    private readonly ProxPart norm;
    private readonly DualActiveSetQp projection;
    private readonly Cholesky metric = new();
    private readonly double[] gradient;

    public DualProjection(LinearOperator matrix, ProxPart norm)
    {
        this.norm = norm;
        gradient = new double[matrix.Rows];
        projection = new(matrix.Rows, matrix.Columns) { Rows = new double[matrix.Rows * matrix.Columns] };
        foreach (var (row, column, value) in matrix.Entries())
            projection.Rows[column * matrix.Rows + row] += value;
        projection.Lower.AsSpan().Fill(double.NegativeInfinity);
        projection.Upper.AsSpan().Fill(double.PositiveInfinity);
        projection.Noise.AsSpan().Fill(Noise * norm.TypicalSlope(1));
    }

    /// <summary>It takes an ℓ1 norm, and bounds that only fix signs.</summary>
    public static bool Fits(LinearOperator matrix, ProxPart norm) =>
        norm is { Core: null, Box: null or { IsCone: true } } && (long)matrix.Rows * matrix.Columns <= MaxEntries;

    /// <summary>Writes x, and replaces y by the multipliers after the step. False if there is no minimum.</summary>
    public bool TrySolve(
        ReadOnlySpan<double> c, ReadOnlySpan<double> b, ReadOnlySpan<double> penalties, Span<double> y, Span<double> x)
    {
        for (int j = 0; j < x.Length; j++)
        {
            var (left, right) = norm.Slopes(j, 0);
            projection.Lower[j] = -right - c[j];
            projection.Upper[j] = -left - c[j];
        }

        metric.Lower.Reset(y.Length);
        metric.Lower.ClearLowerTriangle();
        for (int i = 0; i < y.Length; i++)
        {
            metric.Lower[i, i] = 1 / Math.Sqrt(penalties[i]);
            gradient[i] = b[i] - y[i] / penalties[i];
        }

        if (!projection.TrySolve(metric, gradient))
            return false;
        projection.X.CopyTo(y);
        for (int j = 0; j < x.Length; j++)
            x[j] = 0 - projection.Multipliers[j];
        return true;
    }
}
