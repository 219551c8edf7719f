namespace DcOpt;

/// <summary>The eigendecomposition of the symmetric part of a square matrix, and matrices rebuilt from it.</summary>
internal sealed class SymmetricSpectrum(int n)
{
    // Old eigenvectors serve if their residuals are within this share of the largest eigenvalue, as new ones would be.
    private const double Rounding = 32 * Vec.Epsilon;

    // Below this order a decomposition costs too little to spare.
    private const int LeastOrderToReuse = 32;

    private readonly Decompositions algebra = new();
    private readonly double[] vectors = new double[n * n];
    private readonly double[] scaled = new double[n * n];
    private double[] images = [];
    private bool hasVectors;

    /// <summary>The eigenvalues in increasing order.</summary>
    public double[] Values { get; } = new double[n];

    /// <summary>The eigenvectors, one a row.</summary>
    public ReadOnlySpan<double> Vectors => vectors;

    /// <summary>Changes with every decomposition.</summary>
    public int Version { get; private set; }

    public void Decompose(ReadOnlySpan<double> matrix)
    {
        Version++;
        SolveScope.ThrowIfCancelled();
        Decompositions.Symmetrise(matrix, n, scaled);

        // One vector is tried first, so that a new matrix costs little more.
        if (hasVectors && AreEigenvectors(n - 1) && AreEigenvectors(0))
            return;
        scaled.CopyTo(vectors, 0);
        algebra.SymmetricEigen(vectors, n, Values);
        hasVectors = n >= LeastOrderToReuse && Vec.IsFinite(Values);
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

    /// <summary>
    /// Whether the vectors from this one on are also those of the new matrix, in order; if so, its values are written.
    /// A certificate projects a matrix that commutes with the last one, and a product then replaces a decomposition.
    /// </summary>
    private bool AreEigenvectors(int first)
    {
        Vec.Grow(ref images, (n - first) * n);
        algebra.Multiply(vectors.AsSpan(first * n), false, scaled, false, n - first, n, n, images);
        double residual = 0;
        for (int k = first; k < n; k++)
        {
            Span<double> image = images.AsSpan((k - first) * n, n), vector = vectors.AsSpan(k * n, n);
            Values[k] = Vec.Dot(image, vector) / Vec.Dot(vector, vector);
            Vec.AddScaled(-Values[k], vector, image);
            residual = Math.Max(residual, Vec.Norm(image));
            if (k > first && !(Values[k] >= Values[k - 1]))
                return false;
        }

        return residual <= Rounding * Vec.MaxAbs(Values.AsSpan(first));
    }
}
