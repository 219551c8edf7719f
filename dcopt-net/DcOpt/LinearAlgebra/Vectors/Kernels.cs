using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace DcOpt;

/// <summary>
/// The SIMD loops under every product. Sums run in an order that does not depend on alignment,
/// which TensorPrimitives does not promise, so a solve repeats bit for bit.
/// </summary>
internal static unsafe class Kernels
{
    /// <summary>Under the JIT a solve would otherwise be over before its loops left their first, slow tier.</summary>
    public const MethodImplOptions Optimised = MethodImplOptions.AggressiveOptimization;

    private static int Width => Vector<double>.Count;

    [MethodImpl(Optimised)]
    public static double Dot(double* a, double* b, int n)
    {
        Vector<double> s0 = default, s1 = default, s2 = default, s3 = default;
        nint i = 0;
        for (; i <= n - 4 * Width; i += 4 * Width)
        {
            s0 = Fma(At(a + i), At(b + i), s0);
            s1 = Fma(At(a + i + Width), At(b + i + Width), s1);
            s2 = Fma(At(a + i + 2 * Width), At(b + i + 2 * Width), s2);
            s3 = Fma(At(a + i + 3 * Width), At(b + i + 3 * Width), s3);
        }

        for (; i <= n - Width; i += Width)
            s0 = Fma(At(a + i), At(b + i), s0);
        double sum = Vector.Sum(s0 + s1 + (s2 + s3));
        for (; i < n; i++)
            sum += a[i] * b[i];
        return sum;
    }

    /// <summary>a · b, while the line that is next, of the same length, is fetched from memory.</summary>
    [MethodImpl(Optimised)]
    public static double DotFetching(double* a, double* b, int n, double* next)
    {
        Vector<double> s0 = default, s1 = default, s2 = default, s3 = default;
        nint i = 0;
        for (; i <= n - 4 * Width; i += 4 * Width)
        {
            Fetch(next + i);
            Fetch(next + i + 2 * Width);
            s0 = Fma(At(a + i), At(b + i), s0);
            s1 = Fma(At(a + i + Width), At(b + i + Width), s1);
            s2 = Fma(At(a + i + 2 * Width), At(b + i + 2 * Width), s2);
            s3 = Fma(At(a + i + 3 * Width), At(b + i + 3 * Width), s3);
        }

        return Vector.Sum(s0 + s1 + (s2 + s3)) + Dot(a + i, b + i, n - (int)i);
    }

    /// <summary>y += scale x.</summary>
    [MethodImpl(Optimised)]
    public static void AddScaled(double scale, double* x, double* y, int n)
    {
        var factor = new Vector<double>(scale);
        nint i = 0;
        for (; i <= n - 2 * Width; i += 2 * Width)
        {
            Fma(factor, At(x + i), At(y + i)).Store(y + i);
            Fma(factor, At(x + i + Width), At(y + i + Width)).Store(y + i + Width);
        }

        for (; i < n; i++)
            y[i] += scale * x[i];
    }

    /// <summary>
    /// The products of x with four lines, reading x once. Here and below, memory is fetched so many entries ahead.
    /// </summary>
    [MethodImpl(Optimised)]
    public static void Dot4(
        double* a, double* b, double* c, double* d, double* x, int n, double* result, nint ahead = 0)
    {
        Vector<double> sa = default, sb = default, sc = default, sd = default;
        nint i = 0;
        for (; i <= n - Width; i += Width)
        {
            Fetch(a, b, c, d, i, ahead);
            var v = At(x + i);
            sa = Fma(At(a + i), v, sa);
            sb = Fma(At(b + i), v, sb);
            sc = Fma(At(c + i), v, sc);
            sd = Fma(At(d + i), v, sd);
        }

        double ta = Vector.Sum(sa), tb = Vector.Sum(sb), tc = Vector.Sum(sc), td = Vector.Sum(sd);
        for (; i < n; i++)
        {
            ta += a[i] * x[i];
            tb += b[i] * x[i];
            tc += c[i] * x[i];
            td += d[i] * x[i];
        }

        result[0] = ta;
        result[1] = tb;
        result[2] = tc;
        result[3] = td;
    }

    /// <summary>Adds a combination of four lines to y, writing y once.</summary>
    [MethodImpl(Optimised)]
    public static void AddScaled4(
        double* a, double* b, double* c, double* d, double* scales, double* y, int n, nint ahead = 0)
    {
        Vector<double> sa = new(scales[0]), sb = new(scales[1]), sc = new(scales[2]), sd = new(scales[3]);
        nint i = 0;
        for (; i <= n - Width; i += Width)
        {
            Fetch(a, b, c, d, i, ahead);
            Fma(sd, At(d + i), Fma(sc, At(c + i), Fma(sb, At(b + i), Fma(sa, At(a + i), At(y + i))))).Store(y + i);
        }

        for (; i < n; i++)
            y[i] += scales[0] * a[i] + scales[1] * b[i] + scales[2] * c[i] + scales[3] * d[i];
    }

    /// <summary><see cref="Dot4"/> and <see cref="AddScaled4"/> in one reading of the four lines.</summary>
    [MethodImpl(Optimised)]
    public static void DotAndAdd4(
        double* a, double* b, double* c, double* d,
        double* x, double* scales, double* y, int n, double* result, nint ahead)
    {
        Vector<double> sa = default, sb = default, sc = default, sd = default;
        Vector<double> wa = new(scales[0]), wb = new(scales[1]), wc = new(scales[2]), wd = new(scales[3]);
        nint i = 0;
        for (; i <= n - Width; i += Width)
        {
            Fetch(a, b, c, d, i, ahead);
            Vector<double> v = At(x + i), va = At(a + i), vb = At(b + i), vc = At(c + i), vd = At(d + i);
            sa = Fma(va, v, sa);
            sb = Fma(vb, v, sb);
            sc = Fma(vc, v, sc);
            sd = Fma(vd, v, sd);
            Fma(wd, vd, Fma(wc, vc, Fma(wb, vb, Fma(wa, va, At(y + i))))).Store(y + i);
        }

        double ta = Vector.Sum(sa), tb = Vector.Sum(sb), tc = Vector.Sum(sc), td = Vector.Sum(sd);
        AddScaled4(a + i, b + i, c + i, d + i, scales, y + i, n - (int)i);
        Dot4(a + i, b + i, c + i, d + i, x + i, n - (int)i, result);
        result[0] += ta;
        result[1] += tb;
        result[2] += tc;
        result[3] += td;
    }

    /// <summary>
    /// tile[3i + j] = left[i] · right[j] for 4 by 3 lines: twelve sums fill the AVX2 registers. Memory would be idle
    /// meanwhile, so <paramref name="pace"/>·n entries from <paramref name="ahead"/> on are fetched for later.
    /// </summary>
    [MethodImpl(Optimised)]
    public static void DotTile(double** left, double** right, int n, double* tile, double* ahead = null, nint pace = 0)
    {
        double* a0 = left[0], a1 = left[1], a2 = left[2], a3 = left[3];
        double* b0 = right[0], b1 = right[1], b2 = right[2];
        Vector<double> s00 = default, s01 = default, s02 = default, s10 = default, s11 = default, s12 = default;
        Vector<double> s20 = default, s21 = default, s22 = default, s30 = default, s31 = default, s32 = default;
        nint k = 0;
        ahead = ahead == null ? tile : ahead;
        for (nint last = n - Width; k <= last; k += Width, ahead += pace * Width)
        {
            Fetch(ahead);
            Vector<double> v0 = At(b0 + k), v1 = At(b1 + k), v2 = At(b2 + k), u = At(a0 + k);
            s00 = Fma(u, v0, s00);
            s01 = Fma(u, v1, s01);
            s02 = Fma(u, v2, s02);
            u = At(a1 + k);
            s10 = Fma(u, v0, s10);
            s11 = Fma(u, v1, s11);
            s12 = Fma(u, v2, s12);
            u = At(a2 + k);
            s20 = Fma(u, v0, s20);
            s21 = Fma(u, v1, s21);
            s22 = Fma(u, v2, s22);
            u = At(a3 + k);
            s30 = Fma(u, v0, s30);
            s31 = Fma(u, v1, s31);
            s32 = Fma(u, v2, s32);
        }

        StoreSums(s00, s01, s02, tile);
        StoreSums(s10, s11, s12, tile + 3);
        StoreSums(s20, s21, s22, tile + 6);
        StoreSums(s30, s31, s32, tile + 9);
        for (; k < n; k++)
        {
            for (int i = 0; i < 4; i++)
            {
                tile[3 * i] += left[i][k] * b0[k];
                tile[3 * i + 1] += left[i][k] * b1[k];
                tile[3 * i + 2] += left[i][k] * b2[k];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void StoreSums(Vector<double> a, Vector<double> b, Vector<double> c, double* row)
    {
        row[0] = Vector.Sum(a);
        row[1] = Vector.Sum(b);
        row[2] = Vector.Sum(c);
    }

    /// <summary>A hint only, so any address will do.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Fetch(double* address)
    {
        if (Sse.IsSupported)
            Sse.Prefetch1(address);
    }

    /// <summary>
    /// Fetches once in each cache line. The processor's own prefetch starts afresh at each matrix line and page,
    /// which costs a seventh of the bandwidth.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Fetch(double* a, double* b, double* c, double* d, nint at, nint ahead)
    {
        if ((at & 7) != 0 || ahead == 0)
            return;
        Fetch(a + at + ahead);
        Fetch(b + at + ahead);
        Fetch(c + at + ahead);
        Fetch(d + at + ahead);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> At(double* address) => Vector.Load(address);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Fma(Vector<double> a, Vector<double> b, Vector<double> c) =>
        Vector.MultiplyAddEstimate(a, b, c);
}
