using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>One complex number in each lane of a register.</summary>
internal readonly struct ComplexLanes<T>(Vector<T> re, Vector<T> im)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    public readonly Vector<T> Re = re, Im = im;

    /// <summary>With the parts exchanged before and after it, a Fourier transform is the inverse one.</summary>
    public ComplexLanes<T> Exchanged => new(Im, Re);

    public ComplexLanes<T> TimesMinusI => new(Im, -Re);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ComplexLanes<T> operator +(ComplexLanes<T> a, ComplexLanes<T> b) => new(a.Re + b.Re, a.Im + b.Im);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ComplexLanes<T> operator -(ComplexLanes<T> a, ComplexLanes<T> b) => new(a.Re - b.Re, a.Im - b.Im);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ComplexLanes<T> operator *(ComplexLanes<T> a, T factor) => new(a.Re * factor, a.Im * factor);

    /// <summary>The product with one complex number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ComplexLanes<T> operator *(ComplexLanes<T> a, Phasor<T> w)
    {
        Vector<T> re = new(w.Re), im = new(w.Im);
        return new(MultiplyAdd(a.Re, re, -(a.Im * im)), MultiplyAdd(a.Im, re, a.Re * im));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<T> MultiplyAdd(Vector<T> a, Vector<T> b, Vector<T> c) => typeof(T) == typeof(float)
        ? Vector.MultiplyAddEstimate(a.As<T, float>(), b.As<T, float>(), c.As<T, float>()).As<float, T>()
        : Vector.MultiplyAddEstimate(a.As<T, double>(), b.As<T, double>(), c.As<T, double>()).As<double, T>();
}

/// <summary>A complex factor in single or double precision.</summary>
internal readonly record struct Phasor<T>(T Re, T Im)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    /// <summary>size·exp(−2πi·turns).</summary>
    public static Phasor<T> Of(double turns, double size = 1)
    {
        var (sin, cos) = double.SinCosPi(2 * turns);
        return new(T.CreateTruncating(size * cos), T.CreateTruncating(-size * sin));
    }
}

/// <summary>
/// Fourier transforms of many sequences at once, one in each lane: Stockham's mixed-radix algorithm (Van Loan 1992,
/// section 1.7), and Bluestein's (1970) for a length with a large prime factor. Math.NET transforms one sequence at a
/// time and allocates as it does.
/// </summary>
internal sealed unsafe class LaneFft<T>
    where T : unmanaged, IFloatingPointIeee754<T>
{
    // A butterfly of prime order p costs p products for each entry, and beyond this Bluestein's convolution is cheaper.
    private const int LargestRadix = 43;

    private readonly int length;
    private readonly int[] radices;
    private readonly Phasor<T>[] roots = [], chirp = [], filter = [];
    private readonly LaneFft<T>? padded;

    public LaneFft(int length)
    {
        this.length = length;
        radices = Factors(length);
        if (radices is [.., > LargestRadix])
        {
            padded = new(checked((int)BitOperations.RoundUpToPowerOf2((uint)(2 * length - 1))));
            double Turns(long k) => k * k % (2 * length) / (2.0 * length);
            chirp = [.. Enumerable.Range(0, length).Select(k => Phasor<T>.Of(Turns(k)))];
            filter = ChirpFilter();
            return;
        }

        roots = [.. Enumerable.Range(0, length).Select(k => Phasor<T>.Of((double)k / length))];
    }

    /// <summary>The entries that each of the two buffers needs.</summary>
    public int Room => padded?.length ?? length;

    /// <summary>Transforms the data, and returns the buffer that holds the result. Both are overwritten.</summary>
    public ComplexLanes<T>* Transform(ComplexLanes<T>* data, ComplexLanes<T>* work) =>
        padded is null ? Stockham(data, work) : Bluestein(data, work);

    /// <summary>Fours first, and the primes in rising order.</summary>
    private static int[] Factors(int length)
    {
        List<int> factors = [];
        for (; length % 4 == 0; length /= 4)
            factors.Add(4);
        for (int prime = 2; length > 1; prime++)
        {
            for (; length % prime == 0; length /= prime)
                factors.Add(prime);
        }

        return [.. factors];
    }

    [MethodImpl(Kernels.Optimised)]
    private static void RadixFour(
        ComplexLanes<T>* from, ComplexLanes<T>* to, nint count, nint stride, Phasor<T>* roots)
    {
        nint quarter = count * stride;
        for (nint p = 0; p < count; p++)
        {
            Phasor<T> w1 = roots[p * stride], w2 = roots[2 * p * stride], w3 = roots[3 * p * stride];
            ComplexLanes<T>* x = from + p * stride, y = to + 4 * p * stride;
            for (ComplexLanes<T>* end = x + stride; x < end; x++, y++)
            {
                ComplexLanes<T> evenSum = x[0] + x[2 * quarter], evenGap = x[0] - x[2 * quarter];
                ComplexLanes<T> oddSum = x[quarter] + x[3 * quarter];
                ComplexLanes<T> oddGap = (x[quarter] - x[3 * quarter]).TimesMinusI;
                y[0] = evenSum + oddSum;
                y[stride] = (evenGap + oddGap) * w1;
                y[2 * stride] = (evenSum - oddSum) * w2;
                y[3 * stride] = (evenGap - oddGap) * w3;
            }
        }
    }

    [MethodImpl(Kernels.Optimised)]
    private static void RadixTwo(
        ComplexLanes<T>* from, ComplexLanes<T>* to, nint count, nint stride, Phasor<T>* roots)
    {
        nint half = count * stride;
        for (nint p = 0; p < count; p++)
        {
            Phasor<T> w = roots[p * stride];
            ComplexLanes<T>* x = from + p * stride, y = to + 2 * p * stride;
            for (ComplexLanes<T>* end = x + stride; x < end; x++, y++)
            {
                y[0] = x[0] + x[half];
                y[stride] = (x[0] - x[half]) * w;
            }
        }
    }

    /// <summary>Outputs k and radix − k share their sums of cosines and of sines.</summary>
    [MethodImpl(Kernels.Optimised)]
    private static void OddRadix(
        ComplexLanes<T>* from, ComplexLanes<T>* to, nint count, nint stride, Phasor<T>* roots, nint radix)
    {
        nint gap = count * stride;
        for (nint p = 0; p < count; p++)
        {
            ComplexLanes<T>* x = from + p * stride, y = to + radix * p * stride;
            for (ComplexLanes<T>* end = x + stride; x < end; x++, y++)
            {
                ComplexLanes<T> total = x[0];
                for (nint k = 1; 2 * k < radix; k++)
                {
                    ComplexLanes<T> cosines = x[0], sines = default;
                    for (nint j = 1, turn = k; 2 * j < radix; j++, turn += turn + k < radix ? k : k - radix)
                    {
                        ComplexLanes<T> low = x[j * gap], high = x[(radix - j) * gap];
                        cosines += (low + high) * roots[turn * gap].Re;
                        sines += (high - low) * roots[turn * gap].Im;
                    }

                    total += x[k * gap] + x[(radix - k) * gap];
                    y[k * stride] = (cosines + sines.TimesMinusI) * roots[k * p * stride];
                    y[(radix - k) * stride] = (cosines - sines.TimesMinusI) * roots[(radix - k) * p * stride];
                }

                y[0] = total;
            }
        }
    }

    private ComplexLanes<T>* Stockham(ComplexLanes<T>* data, ComplexLanes<T>* work)
    {
        int stride = 1;
        fixed (Phasor<T>* table = roots)
        {
            foreach (int radix in radices)
            {
                int count = length / (stride * radix);
                if (radix == 4)
                    RadixFour(data, work, count, stride, table);
                else if (radix == 2)
                    RadixTwo(data, work, count, stride, table);
                else
                    OddRadix(data, work, count, stride, table, radix);
                stride *= radix;
                ComplexLanes<T>* filled = work;
                work = data;
                data = filled;
            }
        }

        return data;
    }

    /// <summary>The transform as a convolution with a chirp, which a longer transform computes.</summary>
    private ComplexLanes<T>* Bluestein(ComplexLanes<T>* data, ComplexLanes<T>* work)
    {
        for (int k = 0; k < Room; k++)
            data[k] = k < length ? data[k] * chirp[k] : default;
        ComplexLanes<T>* spectrum = padded!.Transform(data, work);
        for (int k = 0; k < Room; k++)
            spectrum[k] = (spectrum[k] * filter[k]).Exchanged;
        ComplexLanes<T>* result = padded.Transform(spectrum, spectrum == data ? work : data);
        for (int k = 0; k < length; k++)
            result[k] = result[k].Exchanged * chirp[k];
        return result;
    }

    /// <summary>The spectrum of the conjugate chirp, with the factor that the inverse transform needs.</summary>
    private Phasor<T>[] ChirpFilter()
    {
        var buffers = new ComplexLanes<T>[2 * Room];
        T room = T.CreateTruncating(Room);
        for (int k = 0; k < length; k++)
            buffers[k] = buffers[(Room - k) % Room] = new(new(chirp[k].Re / room), new(-chirp[k].Im / room));
        var result = new Phasor<T>[Room];
        fixed (ComplexLanes<T>* data = buffers)
        {
            ComplexLanes<T>* spectrum = padded!.Transform(data, data + Room);
            for (int k = 0; k < Room; k++)
                result[k] = new(spectrum[k].Re[0], spectrum[k].Im[0]);
        }

        return result;
    }
}
