namespace DcOpt;

/// <summary>Products with ½(Q + Qᵀ), which take one pass once Q has proved symmetric.</summary>
internal sealed class SymmetricPart(LinearOperator matrix) : ISymmetricOperator
{
    // Qv and Qᵀv must agree to this share of the largest entry, and in each row to this share of its own.
    private const double OverallTolerance = 1e-13;
    private const double RowTolerance = 1e-8;

    private readonly double[] transposed = new double[matrix.Rows];
    private readonly AnchoredProduct? anchored = AnchoredProduct.Pays(matrix) ? new(matrix) : null;
    private bool? isSymmetric;

    public LinearOperator Matrix => matrix;

    /// <summary>Unless it is given, decided by one random product, which also shows any NaN in the matrix.</summary>
    public bool IsSymmetric
    {
        get => isSymmetric ??= TestSymmetry();
        init => isSymmetric = value;
    }

    public void Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        if (!IsSymmetric)
        {
            matrix.Multiply(v, result);
            matrix.MultiplyTransposed(v, transposed);
            Vec.AddScaled(1, transposed, result);
            Vec.Scale(0.5, result);
        }
        else if (anchored is not null)
        {
            anchored.Multiply(v, result);
        }
        else
        {
            matrix.MultiplySymmetric(v, result);
        }
    }

    private bool TestSymmetry()
    {
        var probe = new double[matrix.Rows];
        var direct = new double[matrix.Rows];
        new SplitMix(2).Fill(probe);
        matrix.Multiply(probe, direct);
        matrix.MultiplyTransposed(probe, transposed);
        bool agrees = Vec.MaxDistance(direct, transposed) <= OverallTolerance * Vec.MaxAbs(direct);
        for (int i = 0; i < direct.Length; i++)
            agrees &= Math.Abs(direct[i] - transposed[i]) <= RowTolerance * Math.Abs(direct[i]);
        return agrees;
    }
}
