namespace DcOpt;

/// <summary>Products with ½(Q + Qᵀ), which take one pass once Q has proved symmetric.</summary>
internal sealed class SymmetricPart(LinearOperator matrix) : ISymmetricOperator
{
    private readonly double[] transposed = new double[matrix.Rows];
    private readonly AnchoredProduct? anchored = AnchoredProduct.Pays(matrix) ? new(matrix) : null;
    private bool? isSymmetric;

    public LinearOperator Matrix => matrix;

    /// <summary>Decided by one random product, which also shows any NaN in the matrix.</summary>
    public bool IsSymmetric
    {
        get
        {
            if (isSymmetric is null)
            {
                double[] probe = new double[matrix.Rows], direct = new double[matrix.Rows];
                new SplitMix(2).Fill(probe);
                matrix.Multiply(probe, direct);
                matrix.MultiplyTransposed(probe, transposed);
                isSymmetric = Vec.MaxDistance(direct, transposed) <= 1e-13 * Vec.MaxAbs(direct);

                // Rows far smaller than the largest must agree on their own scale.
                for (int i = 0; i < direct.Length; i++)
                    isSymmetric &= Math.Abs(direct[i] - transposed[i]) <= 1e-8 * Math.Abs(direct[i]);
            }

            return isSymmetric.Value;
        }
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
}
