namespace DcOpt;

/// <summary>The eigendecomposition of the symmetric part of a square matrix, and matrices rebuilt from it.</summary>
internal sealed class SymmetricSpectrum(int n)
{
    private readonly Decompositions algebra = new();
    private readonly double[] vectors = new double[n * n];
    private readonly double[] scaled = new double[n * n];

    /// <summary>The eigenvalues in increasing order.</summary>
    public double[] Values { get; } = new double[n];

    public void Decompose(ReadOnlySpan<double> matrix)
    {
        SolveScope.ThrowIfCancelled();
        Decompositions.Symmetrise(matrix, n, vectors);
        algebra.SymmetricEigen(vectors, n, Values);
    }

    /// <summary>The exactly symmetric matrix with these eigenvalues on the same eigenvectors.</summary>
    public void Compose(ReadOnlySpan<double> weights, Span<double> result)
    {
        int first = weights.IndexOfAnyExcept(0.0) is >= 0 and int index ? index : n;
        for (int i = first; i < n; i++)
            Vec.Scale(weights[i], vectors.AsSpan(i * n, n), scaled.AsSpan(i * n, n));
        algebra.Multiply(scaled.AsSpan(first * n), true, vectors.AsSpan(first * n), false, n, n, n - first, result);
        Decompositions.Symmetrise(result, n, result);
    }
}
