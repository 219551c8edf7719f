using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// The dense product within a supernodal factorisation, in SIMD tiles. BLAS would gain little on such thin panels, and
/// would not keep to the threads of the solve.
/// </summary>
internal static unsafe class PanelProduct
{
    /// <summary>The columns of a tile.</summary>
    public const int TileWidth = 4;

    // A smaller product is over before another thread has joined in.
    private const long MinSharedWork = 1 << 20;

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
        int tiles = (m + TileHeight - 1) / TileHeight;
        var job = new Tiles(tiles, n, k, a, strideA, b, c);
        long work = (long)m * n * k;
        if (work >= MinSharedWork)
            Workers.Run(job, Workers.PartsFor(work, tiles));
        else
            job.Run(0, 1);
        return tiles * TileHeight;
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

    /// <summary>Each part takes whole rows of tiles.</summary>
    private readonly struct Tiles(int tiles, int n, int k, double* a, int strideA, double* b, double* c) : IJob
    {
        [MethodImpl(Kernels.Optimised)]
        public void Run(int part, int parts)
        {
            int stride = tiles * TileHeight, end = (int)((long)tiles * (part + 1) / parts) * TileHeight;
            for (int row = (int)((long)tiles * part / parts) * TileHeight; row < end; row += TileHeight)
            {
                for (int column = 0; column < Math.Min(n, row + TileHeight); column += TileWidth)
                    Tile(k, a + row, strideA, b + column * k, c + (nint)column * stride + row, stride);
            }
        }
    }
}
