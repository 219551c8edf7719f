namespace DcOpt;

/// <summary>
/// The SVD of a few long vectors, by a Cholesky QR factorisation (Fukaya et al. 2014) and the SVD of its triangle. That
/// is accurate while the vectors are far from dependent, whatever their lengths. Otherwise LAPACK takes them whole.
/// </summary>
internal sealed class ThinSvd(Decompositions algebra)
{
    // The vectors come out orthonormal to about so many roundings, or the factorisation is not used.
    private const double MostRoundings = 2e3;

    // Beyond this ratio of the sides the products cost less than LAPACK's reflections.
    private const int LeastAspect = 3;

    // Squares of numbers within this factor of 1 lose no digits.
    private const double SafeRange = 1e120;

    private readonly Cholesky cholesky = new();
    private double[] triangle = [], transform = [], rotation = [], norms = [];

    /// <summary>As <see cref="Decompositions.Svd"/>.</summary>
    public void Decompose(
        Span<double> matrix, int rows, int columns, Span<double> left, Span<double> values, Span<double> right)
    {
        bool isTall = rows > columns;
        int count = Math.Min(rows, columns), length = Math.Max(rows, columns);
        if (length < LeastAspect * count || !TryFactor(matrix, isTall, count, length) || !TryTransform(count, values))
        {
            algebra.Svd(matrix, rows, columns, left, values, right);
        }
        else if (isTall)
        {
            algebra.Multiply(matrix, false, transform, false, length, count, count, left);
            rotation.AsSpan(0, count * count).CopyTo(right);
        }
        else
        {
            algebra.Multiply(transform, true, matrix, false, count, length, count, right);
            Decompositions.Transpose(rotation, count, count, left);
        }
    }

    /// <summary>Factors the Gram matrix as DLLᵀD, where D holds the norms of the vectors.</summary>
    private bool TryFactor(ReadOnlySpan<double> matrix, bool isTall, int count, int length)
    {
        Vec.Grow(ref triangle, count * count);
        Vec.Grow(ref transform, count * count);
        Vec.Grow(ref rotation, count * count);
        Vec.Grow(ref norms, count);
        algebra.Multiply(matrix, isTall, matrix, !isTall, count, count, length, triangle);
        cholesky.Lower.Resize(count);
        for (int i = 0; i < count; i++)
        {
            norms[i] = Math.Sqrt(triangle[i * count + i]);
            if (norms[i] is not (> 1 / SafeRange and < SafeRange))
                return false;
            for (int j = 0; j <= i; j++)
                cholesky.Lower[i, j] = triangle[i * count + j] / (norms[i] * norms[j]);
        }

        return cholesky.Factor();
    }

    /// <summary>With LᵀD = PΣQᵀ, the transform D⁻¹L⁻ᵀP takes the vectors to the singular ones.</summary>
    private bool TryTransform(int count, Span<double> values)
    {
        for (int i = 0; i < count; i++)
        {
            for (int j = 0; j < count; j++)
                triangle[i * count + j] = j < i ? 0 : cholesky.Lower[j, i] * norms[j];
        }

        algebra.Svd(triangle, count, count, transform, values, rotation);
        double amplification = 0;
        for (int i = count - 1; i >= 0; i--)
        {
            Span<double> row = transform.AsSpan(i * count, count);
            Vec.Scale(1 / cholesky.Lower[i, i], row);
            for (int j = 0; j < i; j++)
                Vec.AddScaled(-cholesky.Lower[i, j], row, transform.AsSpan(j * count, count));
            amplification += Vec.Dot(row, row);
            Vec.Scale(1 / norms[i], row);
        }

        return amplification <= count + MostRoundings;
    }
}
