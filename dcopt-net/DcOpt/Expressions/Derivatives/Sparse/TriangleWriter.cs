using System.Runtime.InteropServices;
using Gradient = System.ReadOnlySpan<(int Column, int Name)>;

namespace DcOpt;

/// <summary>Sums outer products of sparse gradients into an upper triangle that has the same quadratic form.</summary>
/// <param name="program">Gets the arithmetic.</param>
/// <param name="size">The order of the triangle.</param>
/// <param name="extra">So many further variables have only a diagonal, whose names follow those of the triangle.</param>
internal sealed class TriangleWriter(ScalarProgram program, int size, int extra)
{
    private readonly List<(int Row, int Column, int Seed, int Slope)> products = [];
    private readonly int[] diagonal = new int[extra];
    private readonly int two = program.Constant(2);

    /// <summary>Adds weight·ggᵀ.</summary>
    public void AddSquare(int weight, Gradient gradient)
    {
        for (int k = 0; k < gradient.Length; k++)
        {
            var (row, name) = gradient[k];
            int seed = program.Multiply(weight, name);
            Add(row, seed, gradient.Slice(k, 1));
            if (k + 1 < gradient.Length)
                Add(row, program.Multiply(seed, two), gradient[(k + 1)..]);
        }
    }

    /// <summary>Adds weight·ghᵀ.</summary>
    public void AddProduct(int weight, Gradient one, Gradient other)
    {
        foreach (var (row, name) in one)
            Add(row, program.Multiply(weight, name), other);
    }

    public SparsePattern Finish()
    {
        int[] order = InOrderOfRows(out int[] ends), starts = new int[size + 1], sums = new int[size];
        int[] lastRow = new int[size];
        lastRow.AsSpan().Fill(-1);
        List<int> columns = [], names = [];
        for (int row = 0, next = 0; row < size; row++)
        {
            for (; next < ends[row]; next++)
            {
                Workers.CheckpointAt(next);
                var (_, column, seed, slope) = products[order[next]];
                if (lastRow[column] != row)
                {
                    (lastRow[column], sums[column]) = (row, ScalarProgram.Zero);
                    columns.Add(column);
                }

                sums[column] = program.MultiplyAdd(sums[column], seed, slope);
            }

            starts[row + 1] = columns.Count;
            Span<int> found = CollectionsMarshal.AsSpan(columns)[starts[row]..];
            found.Sort();
            foreach (int column in found)
                names.Add(sums[column]);
        }

        return new(program, size, starts, [.. columns], [.. names, .. diagonal]);
    }

    private void Add(int row, int seed, Gradient slopes)
    {
        foreach (var (column, slope) in slopes)
        {
            Workers.CheckpointAt(products.Count);
            if (row >= size)
                diagonal[row - size] = program.MultiplyAdd(diagonal[row - size], seed, slope);
            else
                products.Add((Math.Min(row, column), Math.Max(row, column), seed, slope));
        }
    }

    private int[] InOrderOfRows(out int[] ends)
    {
        int[] order = new int[products.Count];
        ends = new int[size + 1];
        foreach (var product in products)
            ends[product.Row + 1]++;
        for (int row = 0; row < size; row++)
            ends[row + 1] += ends[row];
        for (int k = 0; k < order.Length; k++)
            order[ends[products[k].Row]++] = k;
        return order;
    }
}
