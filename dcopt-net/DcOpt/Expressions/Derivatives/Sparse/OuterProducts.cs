using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DcOpt;

/// <summary>
/// The upper triangle, in compressed rows, of a sum of weighted outer products of sparse gradients. Every row begins
/// with its diagonal. It is a list of strips, each of which adds a multiple of the end of one gradient to one row.
/// </summary>
internal sealed class OuterProducts
{
    /// <summary>From this length on, a strip whose entries lie together is added by SIMD.</summary>
    public const int LeastDenseStrip = 8;

    private readonly Strip[] strips;

    // The places in the triangle of the entries of all other strips, one after another.
    private readonly List<int> places = [];

    /// <param name="size">The order of the triangle.</param>
    /// <param name="unordered">The strips, each with its row for a place.</param>
    /// <param name="columns">The column of each entry of the gradients.</param>
    public OuterProducts(int size, ReadOnlySpan<Strip> unordered, ReadOnlySpan<int> columns)
    {
        strips = InOrderOfRows(size, unordered, out int[] ends);
        Starts = new int[size + 1];
        int expected = 0;
        foreach (Strip strip in strips)
            expected += strip.Count < LeastDenseStrip ? strip.Count : 0;
        places.Capacity = expected;
        List<int> found = new(size);
        int[] placeOf = new int[size];
        placeOf.AsSpan().Fill(-1);
        for (int row = 0; row < size; row++)
        {
            Workers.CheckpointAt(row);
            Span<Strip> ofRow = strips.AsSpan((row == 0 ? 0 : ends[row - 1])..ends[row]);
            FindColumns(row, ofRow, columns, found, placeOf);
            foreach (ref Strip strip in ofRow)
                strip = strip with { Place = Locate(columns.Slice(strip.First, strip.Count), placeOf) };
        }

        Columns = [.. found];
    }

    public int[] Starts { get; }

    public int[] Columns { get; }

    /// <summary>Writes the triangle, from the entries of the gradients and the numbers that hold the weights.</summary>
    [MethodImpl(Kernels.Optimised)]
    public unsafe void Sum(ReadOnlySpan<double> slopes, ReadOnlySpan<double> weights, Span<double> triangle)
    {
        triangle.Clear();
        fixed (double* slope = slopes, sums = triangle[..Columns.Length])
        fixed (int* firstPlace = CollectionsMarshal.AsSpan(places))
        {
            int* place = firstPlace;
            foreach (var (weight, seed, first, count, start) in strips)
            {
                double factor = weights[weight] * slope[seed];
                factor = double.IsFinite(factor) ? factor : 0;
                if (start >= 0)
                {
                    Kernels.AddScaled(factor, slope + first, sums + start, count);
                    continue;
                }

                for (double* entry = slope + first, end = entry + count; entry < end; entry++)
                    sums[*place++] += factor * *entry;
            }
        }
    }

    private static Strip[] InOrderOfRows(int size, ReadOnlySpan<Strip> unordered, out int[] ends)
    {
        Strip[] ordered = GC.AllocateUninitializedArray<Strip>(unordered.Length);
        ends = new int[size + 1];
        foreach (Strip strip in unordered)
            ends[strip.Place + 1]++;
        for (int row = 0; row < size; row++)
            ends[row + 1] += ends[row];
        foreach (Strip strip in unordered)
            ordered[ends[strip.Place]++] = strip;
        return ordered;
    }

    /// <summary>Appends the columns of a row, and notes the place of each.</summary>
    private void FindColumns(int row, Span<Strip> ofRow, ReadOnlySpan<int> columns, List<int> found, int[] placeOf)
    {
        int start = placeOf[row] = found.Count;
        found.Add(row);
        foreach (Strip strip in ofRow)
        {
            if (found.Count - start == placeOf.Length - row)
                break;
            foreach (int column in columns.Slice(strip.First, strip.Count))
            {
                // A place before the start of this row was noted for an earlier one.
                if (placeOf[column] < start)
                    found.Add(column);
                placeOf[column] = start;
            }
        }

        CollectionsMarshal.AsSpan(found)[start..].Sort();
        for (int place = start; place < found.Count; place++)
            placeOf[found[place]] = place;
        Starts[row + 1] = found.Count;
    }

    private int Locate(ReadOnlySpan<int> columns, int[] placeOf)
    {
        if (columns.Length >= LeastDenseStrip && placeOf[columns[^1]] - placeOf[columns[0]] == columns.Length - 1)
            return placeOf[columns[0]];
        foreach (int column in columns)
            places.Add(placeOf[column]);
        return -1;
    }

    /// <summary>A weight times one entry of the gradients, the seed, times so many entries from the first on.</summary>
    /// <param name="Weight">Which weight.</param>
    /// <param name="Seed">Which entry.</param>
    /// <param name="First">The first of the others.</param>
    /// <param name="Count">Their number.</param>
    /// <param name="Place">Where the first goes in the triangle, if all lie together there; otherwise −1.</param>
    internal readonly record struct Strip(int Weight, int Seed, int First, int Count, int Place);
}
