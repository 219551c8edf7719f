using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Each value is one entry of the argument, whose place it keeps.</summary>
internal abstract class PickingPrimitive : Primitive
{
    public override long Room(TapeStep step) => step.Y.Size;

    [MethodImpl(Kernels.Optimised)]
    public override void Push(Ports at, Ports tangents)
    {
        Span<double> places = at.Kept, moves = tangents.A, changes = tangents.Y;
        for (int i = 0; i < changes.Length; i++)
            changes[i] = moves[double.ConvertToIntegerNative<int>(places[i])];
    }

    [MethodImpl(Kernels.Optimised)]
    public override void Pull(Ports at, Ports adjoints)
    {
        Span<double> places = at.Kept, seeds = adjoints.Y, sums = adjoints.A;
        for (int i = 0; i < seeds.Length; i++)
            sums[double.ConvertToIntegerNative<int>(places[i])] += seeds[i];
    }
}

/// <summary>The first of the largest entries of each block, or a NaN that it holds.</summary>
internal sealed class MaxPrimitive(int width) : PickingPrimitive
{
    [MethodImpl(Kernels.Optimised)]
    public override void Evaluate(Ports at)
    {
        Span<double> entries = at.A, largest = at.Y, places = at.Kept;
        for (int i = 0; i < largest.Length; i++)
        {
            int best = i * width;
            double top = entries[best];
            for (int place = best + 1, end = best + width; place < end; place++)
            {
                if (entries[place] > top || double.IsNaN(entries[place]))
                    (best, top) = (place, entries[place]);
            }

            (largest[i], places[i]) = (top, best);
        }
    }
}

/// <summary>The entries of each block in rising order. Ties keep their order, and a NaN spoils its block.</summary>
internal sealed class SortPrimitive(int width) : PickingPrimitive
{
    // What a comparison with its mispredicted branch costs, in multiply-adds.
    private const int WorkPerComparison = 10;

    public override long Work(TapeStep step) => WorkPerComparison * (long)step.A.Size * (1 + int.Log2(width));

    public override void Evaluate(Ports at)
    {
        at.A.CopyTo(at.Y);
        for (int first = 0; first < at.Step.Y.Size; first += width)
        {
            Span<double> sorted = at.Y.Slice(first, width), places = at.Kept.Slice(first, width);
            for (int k = 0; k < width; k++)
                places[k] = first + k;
            sorted.Sort(places);
            if (double.IsNaN(sorted[0]))
                sorted.Fill(double.NaN);
            for (int start = 0, end = 1; end <= width; end++)
            {
                if (end < width && sorted[end] == sorted[start])
                    continue;
                places[start..end].Sort();
                start = end;
            }
        }
    }

    protected override int Blocks(TapeStep step) => step.Y.Size / width;
}
