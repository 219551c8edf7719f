using System.Buffers;
using System.Numerics;
using System.Runtime.InteropServices;

namespace DcOpt.Modelling;

/// <summary>The discrete Fourier transform along some axes of a complex array, as a matrix on its pairs.</summary>
internal sealed class FourierTransform : LinearOperator
{
    private readonly (Lines Lines, LineFft Fft)[] axes;
    private readonly bool isInverse;
    private readonly double scale;
    private readonly int room;

    public FourierTransform(Lines[] axes, bool isInverse)
        : base(2 * axes[0].Size, 2 * axes[0].Size)
    {
        this.axes = Array.ConvertAll(axes, lines => (lines, new LineFft(lines.Length)));
        this.isInverse = isInverse;
        scale = isInverse ? axes.Aggregate(1.0, (product, lines) => product / lines.Length) : 1;
        room = this.axes.Max(axis => axis.Fft.Room);
        MarkedComplex();
    }

    internal override void Multiply(ReadOnlySpan<double> x, Span<double> result) => Transform(x, isInverse, result);

    internal override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result) =>
        Transform(y, !isInverse, result);

    internal override void SquaredNorms(bool ofColumns, Span<double> result, ReadOnlySpan<double> rowWeights = default)
    {
        // All complex entries have one modulus.
        result.Fill(axes.Aggregate(scale * scale, (product, axis) => product * axis.Lines.Length));
    }

    /// <summary>The transform with the other sign in its exponent is the conjugate of that of the conjugate.</summary>
    private void Transform(ReadOnlySpan<double> x, bool conjugates, Span<double> result)
    {
        Span<Complex> entries = MemoryMarshal.Cast<double, Complex>(result[..Rows]);
        Complex[] rented = ArrayPool<Complex>.Shared.Rent(2 * room);
        Span<Complex> line = rented.AsSpan(0, room), work = rented.AsSpan(room, room);
        Vec.Scale(scale, x[..Rows], result[..Rows]);
        if (conjugates)
            Conjugate(entries);
        foreach (var ((outer, length, inner), fft) in axes)
        {
            for (int k = 0; k < outer * inner; k++)
            {
                Span<Complex> strided = entries[(k / inner * length * inner + k % inner)..];
                for (int i = 0; i < length; i++)
                    line[i] = strided[i * inner];
                Span<Complex> spectrum = fft.Transform(line, work);
                for (int i = 0; i < length; i++)
                    strided[i * inner] = spectrum[i];
            }
        }

        if (conjugates)
            Conjugate(entries);
        ArrayPool<Complex>.Shared.Return(rented);
    }

    private static void Conjugate(Span<Complex> entries)
    {
        foreach (ref Complex entry in entries)
            entry = Complex.Conjugate(entry);
    }
}
