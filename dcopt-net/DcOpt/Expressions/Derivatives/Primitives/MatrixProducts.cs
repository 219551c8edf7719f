using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Products of row-major matrices that allocate nothing: small ones by loops, and others by BLAS.</summary>
internal static unsafe class MatrixProducts
{
    // From so many multiply-adds on, a call of BLAS pays.
    private const int LeastWorkForBlas = 256;

    /// <summary>c (m by n) += op(a) op(b), summing over k.</summary>
    [MethodImpl(Kernels.Optimised)]
    public static void Add(
        ReadOnlySpan<double> a, bool transposeA, ReadOnlySpan<double> b, bool transposeB,
        int m, int n, int k, Span<double> c)
    {
        fixed (double* pa = a[..(m * k)], pb = b[..(k * n)], pc = c[..(m * n)])
        {
            if ((long)m * n * k >= LeastWorkForBlas && Lapack.Current is { } lapack)
            {
                var tiles = new TiledProduct(lapack, pa, transposeA, pb, transposeB, m, n, k, pc) { Adds = true };
                Workers.Run(tiles, tiles.Parts);
                return;
            }

            var (rowStep, innerStep) = transposeA ? (1, m) : (k, 1);
            var (downStep, columnStep) = transposeB ? (1, k) : (n, 1);
            for (int i = 0; i < m; i++)
            {
                for (int p = 0; p < k; p++)
                {
                    double factor = pa[i * rowStep + p * innerStep];
                    for (int j = 0; j < n; j++)
                        pc[i * n + j] += factor * pb[p * downStep + j * columnStep];
                }
            }
        }
    }

    /// <summary>c = op(a) op(b).</summary>
    public static void Set(
        ReadOnlySpan<double> a, bool transposeA, ReadOnlySpan<double> b, bool transposeB,
        int m, int n, int k, Span<double> c)
    {
        c[..(m * n)].Clear();
        Add(a, transposeA, b, transposeB, m, n, k, c);
    }
}
