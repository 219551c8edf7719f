using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// Products with the rows of a block that a list of indices picks. The rows are short, so sums stay in registers, and
/// the last register of a row overlaps the one before it in place of a scalar tail.
/// </summary>
internal static unsafe class GatherKernels
{
    // The registers of a row that one pass over the indices sums.
    private const int Tile = 3;

    private static int Lanes => Vector<double>.Count;

    /// <summary>result[p] = vector · block[at[p]].</summary>
    [MethodImpl(Kernels.Optimised)]
    public static void Dots(ReadOnlySpan<int> at, double* vector, double* block, nint width, double* result)
    {
        if (width < Lanes)
        {
            for (int p = 0; p < at.Length; p++)
                result[p] = Kernels.Dot(vector, block + at[p] * width, (int)width);
            return;
        }

        nint last = width - Lanes;
        Vector<long> isNew = Vector.GreaterThanOrEqual(Vector<long>.Indices, new(-width & (Lanes - 1)));
        Vector<double> tail = Vector.Load(vector + last) & Vector.AsVectorDouble(isNew);
        for (int p = 0, end = at.Length - 1; p <= end; p += 4)
        {
            // Beyond the end the last entry is repeated.
            int q = Math.Min(p + 1, end), r = Math.Min(p + 2, end), s = Math.Min(p + 3, end);
            double* a = block + at[p] * width, b = block + at[q] * width;
            double* c = block + at[r] * width, d = block + at[s] * width;
            Vector<double> sa = tail * Vector.Load(a + last), sb = tail * Vector.Load(b + last);
            Vector<double> sc = tail * Vector.Load(c + last), sd = tail * Vector.Load(d + last);
            for (nint k = 0; k < last; k += Lanes)
            {
                Vector<double> v = Vector.Load(vector + k);
                sa = Fma(v, a + k, sa);
                sb = Fma(v, b + k, sb);
                sc = Fma(v, c + k, sc);
                sd = Fma(v, d + k, sd);
            }

            result[p] = Vector.Sum(sa);
            result[q] = Vector.Sum(sb);
            result[r] = Vector.Sum(sc);
            result[s] = Vector.Sum(sd);
        }
    }

    /// <summary>result = Σ scales[p]·block[at[p]].</summary>
    [MethodImpl(Kernels.Optimised)]
    public static void Combine(ReadOnlySpan<int> at, double* scales, double* block, nint width, double* result)
    {
        for (nint k = 0; width < Lanes && k < width; k++)
        {
            double sum = 0;
            for (int p = 0; p < at.Length; p++)
                sum += scales[p] * block[at[p] * width + k];
            result[k] = sum;
        }

        for (nint k = 0, last = width - Lanes; last >= 0 && k < width; k += Tile * Lanes)
        {
            nint a = Math.Min(k, last), b = Math.Min(k + Lanes, last), c = Math.Min(k + 2 * Lanes, last);
            Vector<double> sa = default, sb = default, sc = default, ta = default, tb = default, tc = default;
            for (int p = at.Length & 1; p < at.Length - 1; p += 2)
            {
                double* even = block + at[p] * width, odd = block + at[p + 1] * width;
                Vector<double> s = new(scales[p]), t = new(scales[p + 1]);
                sa = Fma(s, even + a, sa);
                sb = Fma(s, even + b, sb);
                sc = Fma(s, even + c, sc);
                ta = Fma(t, odd + a, ta);
                tb = Fma(t, odd + b, tb);
                tc = Fma(t, odd + c, tc);
            }

            if ((at.Length & 1) == 1)
            {
                double* first = block + at[0] * width;
                Vector<double> s = new(scales[0]);
                sa = Fma(s, first + a, sa);
                sb = Fma(s, first + b, sb);
                sc = Fma(s, first + c, sc);
            }

            (sa + ta).Store(result + a);
            (sb + tb).Store(result + b);
            (sc + tc).Store(result + c);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Fma(Vector<double> factor, double* other, Vector<double> sum) =>
        Vector.MultiplyAddEstimate(factor, Vector.Load(other), sum);
}
