using System.Buffers;
using System.Numerics;
using System.Runtime.InteropServices;

namespace DcOpt.Modelling;

/// <summary>The discrete Fourier transform along some axes of a complex array, as a matrix on its pairs.</summary>
internal sealed class FourierTransform : LinearOperator
{
    private readonly FourierStage[] stages;
    private readonly bool isInverse;
    private readonly double length;

    public FourierTransform(Lines[] axes, bool isInverse)
        : base(2 * axes[0].Size, 2 * axes[0].Size)
    {
        stages = [.. axes.SelectMany(FourierStage.Along)];
        this.isInverse = isInverse;
        length = axes.Aggregate(1.0, (product, lines) => product * lines.Length);
        MarkedComplex();
    }

    private double Scale => isInverse ? 1 / length : 1;

    internal override void Multiply(ReadOnlySpan<double> x, Span<double> result) => Transform(x, isInverse, result);

    internal override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result) =>
        Transform(y, !isInverse, result);

    internal override void SquaredNorms(bool ofColumns, Span<double> result, ReadOnlySpan<double> rowWeights = default)
    {
        // The complex entries that are not zero have one modulus.
        result.Fill(length * Scale * Scale);
    }

    private void Transform(ReadOnlySpan<double> x, bool isBackward, Span<double> result)
    {
        result = result[..Rows];
        x = x[..Rows];
        for (int i = 0; i < stages.Length; i++)
        {
            double[]? copy = stages[i].Moves && x.Overlaps(result) ? ArrayPool<double>.Shared.Rent(Rows) : null;
            if (copy is not null)
                x.CopyTo(copy);
            stages[i].Run(Entries(copy is null ? x : copy), MemoryMarshal.Cast<double, Complex>(result), isBackward);
            if (copy is not null)
                ArrayPool<double>.Shared.Return(copy);
            x = result;
        }

        Vec.Scale(Scale, result);

        static ReadOnlySpan<Complex> Entries(ReadOnlySpan<double> pairs) => MemoryMarshal.Cast<double, Complex>(pairs);
    }
}
