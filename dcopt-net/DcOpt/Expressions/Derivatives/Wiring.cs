using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>An <see cref="AffineForm"/> whose slots have been renamed to the cells of a <see cref="Tape"/>.</summary>
internal sealed class Wiring
{
    private readonly int[]? starts, cells;
    private readonly double[]? weights, offsets;
    private readonly double commonWeight, commonOffset;
    private readonly int width, shift;
    private readonly Strands? strands;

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
    public void Gather(double[] source, Span<double> result, bool addsOffsets)
    {
        double[]? varying = addsOffsets ? offsets : null;
        double common = addsOffsets ? commonOffset : 0;
        if (strands is not null)
        {
            strands.Gather(source, varying, common, result);
            return;
        }

        for (int row = 0, place = 0; row < Size; row++)
        {
            double sum = varying is null ? common : varying[row];
            for (int end = Start(row + 1); place < end; place++)
                sum += Weight(place) * source[Cell(place)];
            result[row] = sum;
        }
    }

    /// <summary>Adds the transposed product with the seeds to the cells.</summary>
    [MethodImpl(Kernels.Optimised)]
    public void Scatter(ReadOnlySpan<double> seeds, double[] target)
    {
        if (strands is not null)
        {
            strands.Scatter(seeds, target);
            return;
        }

        for (int row = 0, place = 0; row < Size; row++)
        {
            double seed = seeds[row];
            for (int end = Start(row + 1); place < end; place++)
                target[Cell(place)] += Weight(place) * seed;
        }
    }
}
