using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>The dense product within a supernodal factorisation: by BLAS if it is large, else in SIMD tiles.</summary>
internal static unsafe class PanelProduct
{
    /// <summary>The columns of a tile.</summary>
    public const int TileWidth = 4;

    // BLAS packs its operands and may wake threads, which pays from this many multiply-adds and columns on.
    private const long MinBlasWork = 1 << 20;
    private const int MinBlasWidth = 16;

    /// <summary>The rows of a tile.</summary>
    public static int TileHeight => 2 * Vector<double>.Count;

    /// <summary>
    /// c = ab for an m by k matrix a and a k by n matrix b, all by columns. Tiles are whole: entries after the last
    /// row of a and the last column of b are read, and c needs room for their products. Of the square at the top of
    /// c, only the lower triangle is sure to be written.
    /// </summary>
    /// <returns>The distance between the columns of c.</returns>
    [MethodImpl(Kernels.Optimised)]
    public static int Multiply(int m, int n, int k, double* a, int strideA, double* b, double* c)
    {
        if (n >= MinBlasWidth && (long)m * n * k >= MinBlasWork && Lapack.Current is { } blas)
        {
            blas.Gemm((byte)'N', (byte)'N', m, n, k, a, strideA, b, k, c);
            return m;
        }

        int stride = (m + TileHeight - 1) / TileHeight * TileHeight;
        for (int row = 0; row < m; row += TileHeight)
        {
            for (int column = 0; column < Math.Min(n, row + TileHeight); column += TileWidth)
                Tile(k, a + row, strideA, b + column * k, c + (nint)column * stride + row, stride);
        }

        return stride;
    }

    [MethodImpl(Kernels.Optimised)]
    private static void Tile(nint k, double* a, nint strideA, double* b, double* c, nint strideC)
    {
        int half = Vector<double>.Count;
        double* b1 = b + k, b2 = b1 + k, b3 = b2 + k;
        Vector<double> upper0 = default, upper1 = default, upper2 = default, upper3 = default;
        Vector<double> lower0 = default, lower1 = default, lower2 = default, lower3 = default;
        for (nint i = 0; i < k; i++, a += strideA)
        {
            Vector<double> upper = Vector.Load(a), lower = Vector.Load(a + half), factor = new(b[i]);
            Kernels.Fetch(a + 2 * TileHeight);
            upper0 = Vector.MultiplyAddEstimate(upper, factor, upper0);
            lower0 = Vector.MultiplyAddEstimate(lower, factor, lower0);
            factor = new(b1[i]);
            upper1 = Vector.MultiplyAddEstimate(upper, factor, upper1);
            lower1 = Vector.MultiplyAddEstimate(lower, factor, lower1);
            factor = new(b2[i]);
            upper2 = Vector.MultiplyAddEstimate(upper, factor, upper2);
            lower2 = Vector.MultiplyAddEstimate(lower, factor, lower2);
            factor = new(b3[i]);
            upper3 = Vector.MultiplyAddEstimate(upper, factor, upper3);
            lower3 = Vector.MultiplyAddEstimate(lower, factor, lower3);
        }

        Store(upper0, lower0, c);
        Store(upper1, lower1, c + strideC);
        Store(upper2, lower2, c + 2 * strideC);
        Store(upper3, lower3, c + 3 * strideC);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store(Vector<double> upper, Vector<double> lower, double* column)
    {
        upper.Store(column);
        lower.Store(column + Vector<double>.Count);
    }
}
