using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt.Modelling;

/// <summary>
/// The Fourier transform of one sequence in double precision, where <see cref="LaneFft"/> takes many in single:
/// Stockham's algorithm (Van Loan 1992, section 1.7), and Bluestein's (1970) for a length with a large prime factor.
/// </summary>
internal sealed class LineFft
{
    // A butterfly of prime order p costs p products for each entry, and beyond this Bluestein's convolution is cheaper.
    private const int LargestRadix = 23;

    private readonly int length;
    private readonly int[] radices;

    // The roots of unity; or for Bluestein's algorithm the chirp, and the spectrum of its conjugate.
    private readonly Complex[] roots, filter = [];
    private readonly LineFft? padded;

    public LineFft(int length)
    {
        this.length = length;
        radices = LaneFft.Factors(length);
        if (radices is not [.., > LargestRadix])
        {
            roots = [.. Enumerable.Range(0, length).Select(k => Root(k, length))];
            return;
        }

        padded = new(checked((int)BitOperations.RoundUpToPowerOf2((uint)(2 * length - 1))));
        roots = [.. Enumerable.Range(0, length).Select(k => Root((long)k * k, 2L * length))];
        var response = new Complex[Room];
        for (int k = 0; k < length; k++)
            response[k] = response[(Room - k) % Room] = Complex.Conjugate(roots[k]) / Room;
        filter = [.. padded.Transform(response, new Complex[Room])];
    }

    /// <summary>The entries that each of the two buffers needs.</summary>
    public int Room => padded?.length ?? length;

    /// <summary>Transforms the data, and returns the buffer that holds the result. Both are overwritten.</summary>
    public Span<Complex> Transform(Span<Complex> data, Span<Complex> work)
    {
        if (padded is not null)
            return Convolve(data, work);
        int stride = 1;
        foreach (int radix in radices)
        {
            if (radix == 4)
                PassOfFour(data, work, stride);
            else
                Pass(data, work, stride, radix);
            stride *= radix;
            Span<Complex> filled = work;
            work = data;
            data = filled;
        }

        return data;
    }

    /// <summary>exp(−2πik/n).</summary>
    private static Complex Root(long k, long n)
    {
        var (sin, cos) = double.SinCosPi(2.0 * (k % n) / n);
        return new(cos, -sin);
    }

    [MethodImpl(Kernels.Optimised)]
    private void PassOfFour(ReadOnlySpan<Complex> from, Span<Complex> to, int stride)
    {
        int gap = length / 4;
        for (int first = 0; first < gap; first += stride)
        {
            Complex w1 = roots[first], w2 = roots[2 * first], w3 = roots[3 * first];
            for (int i = first, j = 4 * first; i < first + stride; i++, j++)
            {
                Complex a = from[i], b = from[i + gap], c = from[i + 2 * gap], d = from[i + 3 * gap];
                var turned = new Complex(b.Imaginary - d.Imaginary, d.Real - b.Real);
                to[j] = a + c + (b + d);
                to[j + stride] = (a - c + turned) * w1;
                to[j + 2 * stride] = (a + c - (b + d)) * w2;
                to[j + 3 * stride] = (a - c - turned) * w3;
            }
        }
    }

    [MethodImpl(Kernels.Optimised)]
    private void Pass(ReadOnlySpan<Complex> from, Span<Complex> to, int stride, int radix)
    {
        int gap = length / radix;
        for (int first = 0; first < gap; first += stride)
        {
            for (int k = 0; k < radix; k++)
            {
                Complex w = roots[k * first];
                for (int i = first, j = radix * first + k * stride; i < first + stride; i++, j++)
                {
                    Complex sum = from[i];
                    for (int m = 1, turn = k; m < radix; m++, turn += turn + k < radix ? k : k - radix)
                        sum += from[i + m * gap] * roots[turn * gap];
                    to[j] = sum * w;
                }
            }
        }
    }

    private Span<Complex> Convolve(Span<Complex> data, Span<Complex> work)
    {
        for (int k = 0; k < Room; k++)
            data[k] = k < length ? data[k] * roots[k] : 0;
        Span<Complex> spectrum = padded!.Transform(data, work);
        for (int k = 0; k < Room; k++)
            data[k] = Complex.Conjugate(spectrum[k] * filter[k]);
        Span<Complex> result = padded.Transform(data, work);
        for (int k = 0; k < length; k++)
            result[k] = Complex.Conjugate(result[k]) * roots[k];
        return result;
    }
}
