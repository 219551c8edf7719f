using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>The Euclidean norm of each block. It keeps the unit vectors, which are zero where a block is.</summary>
internal sealed class NormPrimitive(int width) : Primitive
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
        Span<double> entries = at.A, norms = at.Y;
        for (int i = 0; i < norms.Length; i++)
        {
            Span<double> block = entries.Slice(i * width, width);
            double squares = Dot(block, block);
            norms[i] = squares is > 1 / SafeRange and < SafeRange ? Math.Sqrt(squares) : Vec.Norm(block);
        }
    }

    [MethodImpl(Kernels.Optimised)]
    public override void Differentiate(Ports at)
    {
        Span<double> entries = at.A, norms = at.Y, units = at.Kept;
        for (int i = 0, place = 0; i < norms.Length; i++)
        {
            double norm = norms[i] == 0 ? 1 : norms[i];
            for (int end = place + width; place < end; place++)
                units[place] = entries[place] / norm;
        }
    }

    [MethodImpl(Kernels.Optimised)]
    public override void Push(Ports at, Ports tangents)
    {
        Span<double> units = at.Kept, moves = tangents.A, changes = tangents.Y;
        for (int i = 0; i < changes.Length; i++)
            changes[i] = Dot(units.Slice(i * width, width), moves.Slice(i * width, width));
    }

    [MethodImpl(Kernels.Optimised)]
    public override void Pull(Ports at, Ports adjoints)
    {
        Span<double> units = at.Kept, seeds = adjoints.Y, sums = adjoints.A;
        for (int i = 0; i < seeds.Length; i++)
        {
            double seed = seeds[i];
            for (int place = i * width, end = place + width; seed != 0 && place < end; place++)
                sums[place] += seed * units[place];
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
    private static double Dot(ReadOnlySpan<double> one, ReadOnlySpan<double> other)
    {
        if (one.Length > WidestByLoop)
            return Vec.Dot(one, other);
        double sum = 0;
        for (int k = 0; k < one.Length; k++)
            sum += one[k] * other[k];
        return sum;
    }
}
