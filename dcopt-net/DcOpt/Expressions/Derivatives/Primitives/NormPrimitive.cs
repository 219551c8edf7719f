using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// The Euclidean norm of each block of two or more entries. It keeps the unit vectors, which are zero where a block is.
/// </summary>
internal sealed unsafe class NormPrimitive(int width) : Primitive
{
    // Up to this width a plain loop is quicker than SIMD.
    private const int WidestByLoop = 8;

    // Sums of squares within this factor of 1 have neither overflowed nor lost digits.
    private const double SafeRange = 1e280;

    public override long Room(TapeStep step) => step.A.Size;

    public override long Work(TapeStep step) => 4L * (step.A.Size + step.Y.Size);

    [MethodImpl(Kernels.Optimised)]
    public override void Evaluate(Ports at)
    {
        fixed (double* entries = at.A)
        {
            double* block = entries;
            foreach (ref double norm in at.Y)
            {
                double squares = Dot(block, block);
                norm = squares is > 1 / SafeRange and < SafeRange ? Math.Sqrt(squares) : Vec.Norm(new(block, width));
                block += width;
            }
        }
    }

    [MethodImpl(Kernels.Optimised)]
    public override void Differentiate(Ports at)
    {
        fixed (double* entries = at.A, units = at.Kept)
        {
            nint place = 0;
            foreach (double norm in at.Y)
            {
                double divisor = norm == 0 ? 1 : norm;
                for (nint end = place + width; place < end; place++)
                    units[place] = entries[place] / divisor;
            }
        }
    }

    [MethodImpl(Kernels.Optimised)]
    public override void Push(Ports at, Ports tangents)
    {
        Span<double> changes = tangents.Y;
        fixed (double* units = at.Kept, moves = tangents.A)
        {
            for (int i = 0; i < changes.Length; i++)
                changes[i] = Dot(units + i * width, moves + i * width);
        }
    }

    [MethodImpl(Kernels.Optimised)]
    public override void Pull(Ports at, Ports adjoints)
    {
        fixed (double* units = at.Kept, sums = adjoints.A)
        {
            nint place = 0;
            foreach (double seed in adjoints.Y)
            {
                for (nint end = place + width; place < end; place++)
                    sums[place] += ChainRule.Times(seed, units[place]);
            }
        }
    }

    [MethodImpl(Kernels.Optimised)]
    public override void Curve(Ports at, Ports adjoints, Ports tangents, Ports sums)
    {
        Span<double> units = at.Kept, norms = at.Y, seeds = adjoints.Y;
        Span<double> moves = tangents.A, changes = tangents.Y, target = sums.A;
        for (int i = 0; i < norms.Length; i++)
        {
            double factor = seeds[i] / norms[i];
            for (int place = i * width, end = place + width; double.IsNormal(factor) && place < end; place++)
                target[place] += factor * (moves[place] - changes[i] * units[place]);
        }
    }

    public override void WriteSlopes(Ports at, Ports probe, Span<double> slopes) =>
        at.Kept[..at.Step.A.Size].CopyTo(slopes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Dot(double* one, double* other)
    {
        if (width > WidestByLoop)
            return Kernels.Dot(one, other, width);
        double sum = one[0] * other[0] + one[1] * other[1];
        for (nint k = 2; k < width; k++)
            sum += one[k] * other[k];
        return sum;
    }
}
