namespace DcOpt;

/// <summary>
/// RA, for a sparse A and a block-diagonal R that changes. The rows of a block share their columns, so the pattern
/// stays the same.
/// </summary>
internal sealed class BlockRows
{
    private readonly int block;
    private readonly int[] starts;
    private readonly double[] original, values;

    private BlockRows(int block, int[] starts, int[] indices, double[] original, int columns)
    {
        this.block = block;
        this.starts = starts;
        this.original = original;
        values = new double[original.Length];
        Matrix = LinearOperator.Csr(values, indices, starts, starts.Length - 1, columns);
        RowNorm = Vec.Norm(original) / Math.Sqrt(starts.Length - 1) is > 0 and double norm ? norm : 1;
    }

    /// <summary>RA, after <see cref="MultiplyBlocks"/>.</summary>
    public LinearOperator Matrix { get; }

    /// <summary>The root mean square of the norms of the rows of A, or 1 if they are zero.</summary>
    public double RowNorm { get; }

    /// <summary>Null if A has no entries to read, or a block has more than so many columns.</summary>
    public static BlockRows? TryCreate(LinearOperator matrix, int block, int widest)
    {
        if (!matrix.HasColumns || matrix.StoredEntries > (long)widest * matrix.Rows)
            return null;
        var lines = new CompressedLines(matrix, byColumns: false);
        lines.Load();
        var starts = new int[matrix.Rows + 1];
        List<int> indices = [], shared = [];
        List<double> entries = [];
        for (int first = 0; first < matrix.Rows; first += block)
        {
            shared.Clear();
            for (int row = first; row < first + block && shared.Count <= widest; row++)
                Include(lines.Indices(row), shared, widest);
            if (shared.Count > widest)
                return null;
            for (int row = first; row < first + block; row++)
            {
                indices.AddRange(shared);
                foreach (int column in shared)
                {
                    int place = lines.Indices(row).IndexOf(column);
                    entries.Add(place < 0 ? 0 : lines.Values(row)[place]);
                }

                starts[row + 1] = indices.Count;
            }
        }

        return new(block, starts, [.. indices], [.. entries], matrix.Columns);
    }

    /// <summary>Sets R from its blocks, which are upper triangles stored as squares by rows.</summary>
    public void MultiplyBlocks(ReadOnlySpan<double> blocks)
    {
        for (int row = 0; row < starts.Length - 1; row++)
        {
            int within = row % block, width = starts[row + 1] - starts[row];
            for (int p = starts[row]; p < starts[row + 1]; p++)
            {
                double sum = 0;
                for (int j = within; j < block; j++)
                    sum += blocks[row * block + j] * original[p + (j - within) * width];
                values[p] = sum;
            }
        }
    }

    private static void Include(ReadOnlySpan<int> columns, List<int> shared, int widest)
    {
        for (int p = 0; p < columns.Length && shared.Count <= widest; p++)
        {
            if (!shared.Contains(columns[p]))
                shared.Add(columns[p]);
        }
    }
}
