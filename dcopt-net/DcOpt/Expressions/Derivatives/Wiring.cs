using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>An <see cref="AffineForm"/> whose slots have been renamed to the cells of a <see cref="Tape"/>.</summary>
internal sealed class Wiring
{
    private static readonly int[] FirstCell = [0];

    private readonly int[]? starts, cells;
    private readonly double[]? weights, offsets;
    private readonly double commonWeight, commonOffset;
    private readonly int width, shift;
    private readonly Strands? strands;

    // Without strands, the cells and weights in full, so that the loops need not ask for their patterns.
    private readonly int[]? listedCells;
    private readonly double[]? listedWeights;

    /// <param name="form">The form.</param>
    /// <param name="cells">The cell of each entry, less the shift; null if they count up from zero.</param>
    /// <param name="shift">What to add to each of those.</param>
    public Wiring(AffineForm form, int[]? cells, int shift)
    {
        (this.cells, this.shift) = (cells, shift);
        (Size, starts, width) = (form.Size, form.Starts, form.Width);
        (weights, commonWeight) = (form.Weights, form.CommonWeight);
        (offsets, commonOffset) = (form.Offsets, form.CommonOffset);
        strands = Strands.TryFind(this);
        if (strands is not null)
            return;
        listedCells = cells ?? (Count <= 1 ? FirstCell : [.. Enumerable.Range(0, Count)]);
        listedWeights = weights ?? Vec.Filled(Count, commonWeight);
    }

    public int Size { get; }

    public int Count => Start(Size);

    /// <summary>Whether the rows are the cells from <c>Cell(0)</c> on, as they are.</summary>
    public bool IsPlain => IsScaledRun && commonWeight == 1 && offsets is null && commonOffset == 0;

    /// <summary>Whether the rows are the cells from <c>Cell(0)</c> on, times one weight, plus offsets.</summary>
    public bool IsScaledRun => starts is null && width == 1 && cells is null && weights is null;

    public int Start(int row) => starts is null ? row * width : starts[row];

    public int Cell(int place) => shift + (cells is null ? place : cells[place]);

    public double Weight(int place) => weights is null ? commonWeight : weights[place];

    /// <summary>Writes the rows. Without their offsets they are the change that a change of the cells makes.</summary>
    [MethodImpl(Kernels.Optimised)]
    public unsafe void Gather(double[] source, Span<double> result, bool addsOffsets)
    {
        double[]? varying = addsOffsets ? offsets : null;
        double common = addsOffsets ? commonOffset : 0;
        if (strands is not null)
        {
            strands.Gather(source, varying, common, result);
            return;
        }

        fixed (double* values = source, sums = result[..Size], offset = varying, weight = listedWeights)
        fixed (int* cell = listedCells)
        {
            double* from = values + shift;
            nint size = Size;
            if (starts is null && width == 2)
            {
                for (nint row = 0; row < size; row++)
                {
                    double pair = weight[2 * row] * from[cell[2 * row]] + weight[2 * row + 1] * from[cell[2 * row + 1]];
                    sums[row] = pair + (offset is null ? common : offset[row]);
                }

                return;
            }

            for (nint row = 0, place = 0; row < size; row++)
            {
                double sum = offset is null ? common : offset[row];
                for (nint end = starts is null ? place + width : starts[row + 1]; place < end; place++)
                    sum += weight[place] * from[cell[place]];
                sums[row] = sum;
            }
        }
    }

    /// <summary>Adds the transposed product with the seeds to the cells.</summary>
    [MethodImpl(Kernels.Optimised)]
    public unsafe void Scatter(ReadOnlySpan<double> seeds, double[] target)
    {
        if (strands is not null)
        {
            strands.Scatter(seeds, target);
            return;
        }

        fixed (double* sums = target, seed = seeds[..Size], weight = listedWeights)
        fixed (int* cell = listedCells)
        {
            double* to = sums + shift;
            nint size = Size;
            if (starts is null && width == 2)
            {
                for (nint row = 0; row < size; row++)
                {
                    double factor = seed[row];
                    to[cell[2 * row]] += weight[2 * row] * factor;
                    to[cell[2 * row + 1]] += weight[2 * row + 1] * factor;
                }

                return;
            }

            for (nint row = 0, place = 0; row < size; row++)
            {
                double factor = seed[row];
                for (nint end = starts is null ? place + width : starts[row + 1]; place < end; place++)
                    to[cell[place]] += weight[place] * factor;
            }
        }
    }
}
