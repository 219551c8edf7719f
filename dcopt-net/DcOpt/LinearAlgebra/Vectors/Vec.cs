using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DcOpt;

/// <summary>Vector arithmetic on spans. A result may be one of the inputs.</summary>
internal static unsafe class Vec
{
    /// <summary>The gap between 1 and the next double.</summary>
    public const double Epsilon = 2.220446049250313e-16;

    // A sum of squares between these has neither overflowed nor lost digits to underflow.
    private const double LeastSafeSquares = 1e-280, LargestSafeSquares = 1e280;

    // The length of a buffer on the stack.
    private const int Chunk = 256;

    public static double[] Filled(int size, double value)
    {
        var result = new double[size];
        result.AsSpan().Fill(value);
        return result;
    }

    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        fixed (double* pa = a, pb = b[..a.Length])
            return Kernels.Dot(pa, pb, a.Length);
    }

    /// <summary>y += scale x.</summary>
    public static void AddScaled(double scale, ReadOnlySpan<double> x, Span<double> y)
    {
        fixed (double* px = x, py = y[..x.Length])
            Kernels.AddScaled(scale, px, py, x.Length);
    }

    /// <summary>result = x + scale direction.</summary>
    public static void Step(
        ReadOnlySpan<double> x, double scale, ReadOnlySpan<double> direction, Span<double> result) =>
        TensorPrimitives.MultiplyAdd(direction, scale, x, result);

    /// <summary>sizes = max(sizes, |x|). A NaN in x may be lost.</summary>
    public static void RaiseToMagnitudes(ReadOnlySpan<double> x, Span<double> sizes)
    {
        int i = 0;
        for (; i <= sizes.Length - Vector<double>.Count; i += Vector<double>.Count)
            Vector.MaxNative(Vector.Abs(new Vector<double>(x[i..])), new Vector<double>(sizes[i..])).CopyTo(sizes[i..]);
        for (; i < sizes.Length; i++)
            sizes[i] = double.MaxNative(Math.Abs(x[i]), sizes[i]);
    }

    public static void Subtract(ReadOnlySpan<double> a, ReadOnlySpan<double> b, Span<double> result) =>
        TensorPrimitives.Subtract(a, b, result);

    public static void Multiply(ReadOnlySpan<double> a, ReadOnlySpan<double> b, Span<double> result) =>
        TensorPrimitives.Multiply(a, b, result);

    public static void Scale(double scale, ReadOnlySpan<double> x, Span<double> result) =>
        TensorPrimitives.Multiply(x, scale, result);

    public static void Scale(double scale, Span<double> x)
    {
        if (scale != 1)
            Scale(scale, x, x);
    }

    public static double Norm(ReadOnlySpan<double> x)
    {
        double squares = Dot(x, x);
        if (squares is > LeastSafeSquares and < LargestSafeSquares)
            return Math.Sqrt(squares);

        // The squares overflowed or lost their digits.
        double largest = MaxAbs(x);
        if (largest == 0 || !double.IsFinite(largest))
            return largest;
        double sum = 0;
        foreach (double value in x)
            sum += value / largest * (value / largest);
        return largest * Math.Sqrt(sum);
    }

    /// <summary>The largest magnitude; NaN if any entry is NaN.</summary>
    public static double MaxAbs(ReadOnlySpan<double> x)
    {
        // A native maximum may drop a NaN, so a sum runs beside it. A sum of magnitudes is NaN only if one of them is.
        Vector<double> largest = default, sums = default;
        int i = 0, width = Vector<double>.Count;
        fixed (double* px = x)
        {
            for (; i <= x.Length - 4 * width; i += 4 * width)
            {
                Vector<double> a = Vector.Abs(Vector.Load(px + i));
                Vector<double> b = Vector.Abs(Vector.Load(px + i + width));
                Vector<double> c = Vector.Abs(Vector.Load(px + i + 2 * width));
                Vector<double> d = Vector.Abs(Vector.Load(px + i + 3 * width));
                largest = Vector.MaxNative(largest, Vector.MaxNative(Vector.MaxNative(a, b), Vector.MaxNative(c, d)));
                sums += a + b + (c + d);
            }
        }

        double result = 0, sum = Vector.Sum(sums);
        for (int lane = 0; lane < width; lane++)
            result = double.MaxNative(result, largest[lane]);
        for (; i < x.Length; i++)
        {
            result = double.MaxNative(result, Math.Abs(x[i]));
            sum += Math.Abs(x[i]);
        }

        return double.IsNaN(sum) ? double.NaN : result;
    }

    /// <summary>NaN counts as a nonzero.</summary>
    public static int Nonzeros(ReadOnlySpan<double> x)
    {
        Vector<long> minusZeros = default;
        int i = 0;
        for (; i <= x.Length - Vector<double>.Count; i += Vector<double>.Count)
            minusZeros += Vector.Equals(new Vector<double>(x[i..]), Vector<double>.Zero);
        int count = i + (int)Vector.Sum(minusZeros);
        for (; i < x.Length; i++)
            count += x[i] == 0 ? 0 : 1;
        return count;
    }

    /// <summary>
    /// The next entry not within the threshold of zero, or else the length. Others are skipped a SIMD register at a
    /// time.
    /// </summary>
    public static int NextAbove(ReadOnlySpan<double> x, int j, double threshold)
    {
        var limit = new Vector<double>(threshold);
        ref double first = ref MemoryMarshal.GetReference(x);
        int width = Vector<double>.Count;
        if (j < x.Length && !(Math.Abs(x[j]) <= threshold))
            return j;
        for (; j <= x.Length - 2 * width; j += 2 * width)
        {
            Vector<double> a = Vector.Abs(Vector.LoadUnsafe(ref first, (nuint)j));
            Vector<double> b = Vector.Abs(Vector.LoadUnsafe(ref first, (nuint)(j + width)));
            if (!Vector.AllWhereAllBitsSet(Vector.LessThanOrEqual(a, limit) & Vector.LessThanOrEqual(b, limit)))
                break;
        }

        while (j < x.Length && Math.Abs(x[j]) <= threshold)
            j++;
        return j;
    }

    public static double Sum(ReadOnlySpan<double> x) => SumOfBits(x, -1);

    public static double SumAbs(ReadOnlySpan<double> x) => SumOfBits(x, long.MaxValue);

    public static double SquaredDistance(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        Vector<double> even = default, odd = default;
        int i = 0, width = Vector<double>.Count;
        fixed (double* pa = a, pb = b[..a.Length])
        {
            for (; i <= a.Length - 2 * width; i += 2 * width)
            {
                Vector<double> first = Vector.Load(pa + i) - Vector.Load(pb + i);
                Vector<double> second = Vector.Load(pa + i + width) - Vector.Load(pb + i + width);
                even = Vector.MultiplyAddEstimate(first, first, even);
                odd = Vector.MultiplyAddEstimate(second, second, odd);
            }
        }

        double sum = Vector.Sum(even + odd);
        for (; i < a.Length; i++)
            sum += (a[i] - b[i]) * (a[i] - b[i]);
        return sum;
    }

    /// <summary>result = scale·(a − b); returns ‖a − b‖², from the same pass.</summary>
    public static double ScaledGap(ReadOnlySpan<double> a, ReadOnlySpan<double> b, double scale, Span<double> result)
    {
        Vector<double> sums = default;
        int i = 0, width = Vector<double>.Count;
        fixed (double* pa = a, pb = b[..a.Length], pr = result[..a.Length])
        {
            for (; i <= a.Length - 2 * width; i += 2 * width)
            {
                Vector<double> first = Vector.Load(pa + i) - Vector.Load(pb + i);
                Vector<double> second = Vector.Load(pa + i + width) - Vector.Load(pb + i + width);
                (scale * first).Store(pr + i);
                (scale * second).Store(pr + i + width);
                sums += Vector.MultiplyAddEstimate(first, first, second * second);
            }
        }

        double sum = Vector.Sum(sums);
        for (; i < a.Length; i++)
        {
            double gap = a[i] - b[i];
            sum += gap * gap;
            result[i] = scale * gap;
        }

        return sum;
    }

    /// <summary>(to − from) · (after − before).</summary>
    public static double DotOfChanges(
        ReadOnlySpan<double> from, ReadOnlySpan<double> to, ReadOnlySpan<double> before, ReadOnlySpan<double> after)
    {
        Vector<double> sums = default;
        int i = 0;
        for (; i <= from.Length - Vector<double>.Count; i += Vector<double>.Count)
        {
            Vector<double> step = new Vector<double>(to[i..]) - new Vector<double>(from[i..]);
            sums += step * (new Vector<double>(after[i..]) - new Vector<double>(before[i..]));
        }

        double sum = Vector.Sum(sums);
        for (; i < from.Length; i++)
            sum += (to[i] - from[i]) * (after[i] - before[i]);
        return sum;
    }

    /// <summary>The largest entry of |a − b|; NaN if any is NaN.</summary>
    public static double MaxDistance(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        Span<double> gaps = stackalloc double[Math.Min(a.Length, Chunk)];
        double largest = 0;
        for (int start = 0; start < a.Length; start += gaps.Length)
        {
            int count = Math.Min(gaps.Length, a.Length - start);
            Subtract(a.Slice(start, count), b.Slice(start, count), gaps);
            largest = Math.Max(largest, MaxAbs(gaps[..count]));
        }

        return largest;
    }

    /// <summary>Whether two vectors agree bit for bit.</summary>
    public static bool Identical(ReadOnlySpan<double> a, ReadOnlySpan<double> b) =>
        MemoryMarshal.Cast<double, long>(a).SequenceEqual(MemoryMarshal.Cast<double, long>(b));

    /// <summary>The sum is quicker, and settles it unless it overflows.</summary>
    public static bool IsFinite(ReadOnlySpan<double> x) => double.IsFinite(Sum(x)) || double.IsFinite(MaxAbs(x));

    /// <summary>The sign as a number; unlike Math.Sign it does not throw on NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Sign(double value)
    {
        if (value > 0)
            return 1;
        return value < 0 ? -1 : 0;
    }

    /// <summary>The nearest point of [lower, upper]; NaN stays NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Clip(double value, double lower, double upper)
    {
        if (value < lower)
            return lower;
        return value > upper ? upper : value;
    }

    /// <summary>Moves a value towards zero by the threshold, stopping there.</summary>
    public static double Shrink(double value, double threshold) => value - Clip(value, -threshold, threshold);

    /// <summary>Makes room, keeping the contents. Doubling keeps allocation out of the steady state.</summary>
    public static void Grow<T>(ref T[] array, long size)
    {
        if (size > Array.MaxLength)
            throw new InsufficientMemoryException($"A work array of {size} entries is too large.");
        if (array.Length < size)
            Array.Resize(ref array, (int)Math.Clamp(2L * array.Length, size, Array.MaxLength));
    }

    /// <summary>Sums the entries with only the bits of the mask kept: all of them, or all but the sign.</summary>
    private static double SumOfBits(ReadOnlySpan<double> x, long mask)
    {
        Vector<double> even = default, odd = default;
        Vector<double> kept = Vector.AsVectorDouble(new Vector<long>(mask));
        int i = 0;
        fixed (double* px = x)
        {
            for (; i <= x.Length - 2 * Vector<double>.Count; i += 2 * Vector<double>.Count)
            {
                even += Vector.Load(px + i) & kept;
                odd += Vector.Load(px + i + Vector<double>.Count) & kept;
            }
        }

        double sum = Vector.Sum(even + odd);
        for (; i < x.Length; i++)
            sum += mask < 0 ? x[i] : Math.Abs(x[i]);
        return sum;
    }
}
