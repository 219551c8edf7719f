using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// The entries of a <see cref="Wiring"/> as evenly spaced runs, down the rows or along one. Slices, stencils, sums and
/// broadcasts are made of few such runs, which need no indices and suit SIMD.
/// </summary>
internal sealed class Strands
{
    // Strands pay from this mean length on.
    private const int LeastMeanLength = 8;

    // A row of more entries is read along itself, and shorter ones together with their neighbours.
    private const int WidestStencil = 12;

    private readonly List<Strand> strands = [];
    private readonly Wiring wiring;

    private Strands(Wiring wiring) => this.wiring = wiring;

    /// <summary>Null if the strands would be short.</summary>
    public static Strands? TryFind(Wiring wiring)
    {
        if (wiring.Count < LeastMeanLength)
            return null;
        var found = new Strands(wiring);
        for (int row = 0, end; row < wiring.Size; row = end)
        {
            int first = wiring.Start(row), width = wiring.Start(row + 1) - first;
            end = row + 1;
            if (width > WidestStencil || wiring.Size == 1)
            {
                if (!found.TrySplit(row, isAlongRow: true, first, 1, width))
                    return null;
                continue;
            }

            while (end < wiring.Size && wiring.Start(end + 1) - wiring.Start(end) == width)
                end++;
            for (int k = 0; k < width; k++)
            {
                if (!found.TrySplit(row, isAlongRow: false, first + k, width, end - row))
                    return null;
            }
        }

        return found;
    }

    [MethodImpl(Kernels.Optimised)]
    public void Gather(double[] source, double[]? offsets, double commonOffset, Span<double> result)
    {
        if (offsets is null)
            result[..wiring.Size].Fill(commonOffset);
        else
            offsets.CopyTo(result);
        foreach (Strand strand in strands)
        {
            int rowStep = strand.IsAlongRow ? 0 : 1;
            Add(strand, source, strand.Cell, strand.CellStep, result, strand.Row, rowStep);
        }
    }

    [MethodImpl(Kernels.Optimised)]
    public void Scatter(ReadOnlySpan<double> seeds, double[] target)
    {
        foreach (Strand strand in strands)
        {
            int rowStep = strand.IsAlongRow ? 0 : 1;
            Add(strand, seeds, strand.Row, rowStep, target, strand.Cell, strand.CellStep);
        }
    }

    /// <summary>target[to + i·toStep] += weight i · source[from + i·fromStep].</summary>
    [MethodImpl(Kernels.Optimised)]
    private static void Add(
        in Strand strand, ReadOnlySpan<double> source, int from, int fromStep, Span<double> target, int to, int toStep)
    {
        var (length, weight, weights) = (strand.Length, strand.Weight, strand.Weights);
        switch (fromStep, toStep)
        {
            case (1, 1) when weights is null:
                Vec.AddScaled(weight, source.Slice(from, length), target.Slice(to, length));
                break;
            case (1, 1):
                ChainRule.AddProducts(1, weights, source.Slice(from, length), target.Slice(to, length));
                break;
            case (1, 0):
                source = source.Slice(from, length);
                target[to] += weights is null ? weight * Vec.Sum(source) : Vec.Dot(weights, source);
                break;
            case (0, 1) when weights is null:
                TensorPrimitives.Add(target.Slice(to, length), weight * source[from], target.Slice(to, length));
                break;
            case (0, 1):
                Vec.AddScaled(source[from], weights, target.Slice(to, length));
                break;
            default:
                AddStrided(strand, source[from..], fromStep, target[to..], toStep);
                break;
        }
    }

    /// <summary>A step may be negative, and then leads back from the start of its span.</summary>
    [MethodImpl(Kernels.Optimised)]
    private static unsafe void AddStrided(
        in Strand strand, ReadOnlySpan<double> source, nint fromStep, Span<double> target, nint toStep)
    {
        var (length, weight) = (strand.Length, strand.Weight);
        fixed (double* first = source, firstSum = target, weights = strand.Weights)
        {
            double* from = first, to = firstSum;
            for (int i = 0; i < length; i++, from += fromStep, to += toStep)
                *to += (weights is null ? weight : weights[i]) * *from;
        }
    }

    /// <summary>Adds so many entries, which lie a stride apart. False once the strands are too many.</summary>
    private bool TrySplit(int row, bool isAlongRow, int first, int stride, int count)
    {
        for (int done = 0, length; done < count; done += length)
        {
            if (strands.Count >= wiring.Count / LeastMeanLength)
                return false;
            int place = first + done * stride, cell = wiring.Cell(place);
            int step = done + 1 < count ? wiring.Cell(place + stride) - cell : 1;
            length = 1;
            while (done + length < count && wiring.Cell(place + length * stride) == cell + length * step)
                length++;
            double[]? weights = VaryingWeights(place, stride, length);
            int top = isAlongRow ? row : row + done;
            strands.Add(new(top, isAlongRow, cell, step, length, wiring.Weight(place), weights));
        }

        return true;
    }

    private double[]? VaryingWeights(int first, int stride, int length)
    {
        int same = 1;
        while (same < length && wiring.Weight(first + same * stride) == wiring.Weight(first))
            same++;
        if (same == length)
            return null;
        double[] weights = new double[length];
        for (int i = 0; i < length; i++)
            weights[i] = wiring.Weight(first + i * stride);
        return weights;
    }

    private readonly record struct Strand(
        int Row, bool IsAlongRow, int Cell, int CellStep, int Length, double Weight, double[]? Weights);
}
