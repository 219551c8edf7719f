using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt.Modelling;

/// <summary>
/// Transforms the lines of a complex array, as many at once as a register has lanes. Too few lines to fill those are
/// folded into matrices and take two stages, as in the four-step algorithm (Van Loan 1992, section 3.3).
/// </summary>
internal sealed unsafe class FourierStage
{
    private readonly Lines lines;
    private readonly LaneFft<double> fft;

    // For the first of two stages, the factor of each entry that it writes.
    private readonly Complex[]? twiddles;

    private FourierStage(Lines lines, Complex[]? twiddles = null)
    {
        (this.lines, this.twiddles) = (lines, twiddles);
        fft = new(lines.Length);
        MemoryBudget.Require(WorkLength);
    }

    /// <summary>Whether it writes its lines transposed, and so cannot work in place.</summary>
    public bool Moves => twiddles is not null;

    private static int Lanes => Vector<double>.Count;

    // Two buffers, and room to align them.
    private int WorkLength => checked((2 * fft.Room + 1) * 2 * Lanes);

    public static FourierStage[] Along(Lines lines)
    {
        var (outer, length, inner) = lines;
        int rows = (int)Math.Sqrt(length);
        while (length % rows != 0)
            rows--;
        if (inner > 1 || outer >= Lanes || rows == 1)
            return [new(lines)];
        int columns = length / rows;
        var twiddles = new Complex[length];
        for (int i = 0; i < length; i++)
        {
            var (re, im) = Phasor<double>.Of((double)(i / rows) * (i % rows) / length);
            twiddles[i] = new(re, im);
        }

        return [new(new(outer, rows, columns), twiddles), new(new(outer, columns, rows))];
    }

    /// <summary>The backward transform, which has no factor, is the conjugate of that of the conjugate.</summary>
    [MethodImpl(Kernels.Optimised)]
    public void Run(ReadOnlySpan<Complex> from, Span<Complex> to, bool isBackward)
    {
        var (outer, length, inner) = lines;
        double sign = isBackward ? -1 : 1;
        double[] rented = ArrayPool<double>.Shared.Rent(WorkLength);
        int* starts = stackalloc int[Lanes];
        fixed (double* room = rented)
        fixed (Complex* source = from[..lines.Size], target = to[..lines.Size])
        {
            int size = sizeof(ComplexLanes<double>);
            var data = (ComplexLanes<double>*)(((nint)room + size - 1) & -size);
            for (int first = 0; first < outer * inner; first += Lanes)
            {
                // Spare lanes repeat the last line.
                for (int lane = 0; lane < Lanes; lane++)
                {
                    var (block, line) = Math.DivRem(Math.Min(first + lane, outer * inner - 1), inner);
                    starts[lane] = block * length * inner + line;
                }

                Read(source, starts, sign, (double*)data);
                double* spectra = (double*)fft.Transform(data, data + fft.Room);
                if (twiddles is null)
                    Write(spectra, starts, sign, target);
                for (int lane = 0; twiddles is not null && lane < Math.Min(Lanes, outer * inner - first); lane++)
                {
                    ReadOnlySpan<Complex> factors = twiddles.AsSpan((first + lane) % inner * length, length);
                    WriteTurned(spectra + lane, factors, sign, target + (first + lane) * length);
                }
            }
        }

        ArrayPool<double>.Shared.Return(rented);
    }

    [MethodImpl(Kernels.Optimised)]
    private static void WriteTurned(double* lane, ReadOnlySpan<Complex> factors, double sign, Complex* line)
    {
        for (int k = 0; k < factors.Length; k++, lane += 2 * Lanes)
        {
            Complex turned = new Complex(lane[0], lane[Lanes]) * factors[k];
            line[k] = new(turned.Real, sign * turned.Imaginary);
        }
    }

    /// <summary>The lines are read side by side, since neighbouring columns share their lines of the cache.</summary>
    [MethodImpl(Kernels.Optimised)]
    private void Read(Complex* array, int* starts, double sign, double* lanes)
    {
        for (int k = lines.Length, step = lines.Inner; k > 0; k--, array += step, lanes += 2 * Lanes)
        {
            for (int lane = 0; lane < Lanes; lane++)
                (lanes[lane], lanes[Lanes + lane]) = (array[starts[lane]].Real, sign * array[starts[lane]].Imaginary);
        }
    }

    [MethodImpl(Kernels.Optimised)]
    private void Write(double* lanes, int* starts, double sign, Complex* array)
    {
        for (int k = lines.Length, step = lines.Inner; k > 0; k--, array += step, lanes += 2 * Lanes)
        {
            for (int lane = 0; lane < Lanes; lane++)
                array[starts[lane]] = new(lanes[lane], sign * lanes[Lanes + lane]);
        }
    }
}
