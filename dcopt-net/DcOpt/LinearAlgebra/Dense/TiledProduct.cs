namespace DcOpt;

/// <summary>
/// c (m by n) = op(a) op(b) in tiles too small for BLAS to wake its own threads, shared among the <see
/// cref="Workers"/>. Both kinds of thread spin when idle, so a loop that alternates between them runs slower than on
/// one core.
/// </summary>
internal readonly unsafe struct TiledProduct(
    Lapack lapack, double* a, bool transposeA, double* b, bool transposeB, int m, int n, int k, double* c) : IJob
{
    // OpenBLAS keeps a product of up to so many multiply-adds on the calling thread.
    private const int TileWork = 1 << 18;

    // A tile has at most so many columns, and sums at most so many products for each entry.
    private const int MostColumns = 64, MostTerms = 128;

    /// <summary>Whether the product is added to c.</summary>
    public bool Adds { get; init; }

    private int Height => TileWork / (Math.Min(n, MostColumns) * Math.Min(k, MostTerms));

    private int Bands => (m - 1) / Height + 1;

    public int Parts => Workers.PartsFor((long)m * n * k, Bands);

    public void Run(int part, int parts)
    {
        long strideA = transposeA ? m : k, strideB = transposeB ? k : n;
        for (long band = (long)Bands * part / parts; band < (long)Bands * (part + 1) / parts; band++)
        {
            long i = band * Height;
            for (long j = 0; j < n; j += MostColumns)
            {
                for (long p = 0; p < k; p += MostTerms)
                {
                    // Read in column-major order, the same memory holds cᵀ = op(b)ᵀ op(a)ᵀ.
                    lapack.Gemm(
                        transposeB, transposeA,
                        Math.Min(MostColumns, n - j), Math.Min(Height, m - i), Math.Min(MostTerms, k - p),
                        b + (transposeB ? j * strideB + p : p * strideB + j), strideB,
                        a + (transposeA ? p * strideA + i : i * strideA + p), strideA,
                        c + i * n + j, n, adds: Adds || p > 0);
                }
            }
        }
    }
}
