namespace DcOpt;

/// <summary>
/// The lower triangle of Aᵀ diag(weights) A, a column at a time, in time proportional to the products of nonzeros
/// (Gustavson 1978).
/// </summary>
internal sealed class SparseGram(LinearOperator matrix)
{
    private readonly CompressedLines rows = new(matrix, byColumns: false);
    private readonly CompressedLines columns = new(matrix, byColumns: true);
    private readonly double[] sums = new double[matrix.Columns];
    private readonly bool[] isListed = new bool[matrix.Columns];
    private readonly int[] listed = new int[matrix.Columns];

    /// <summary>The entry in a row that the last <see cref="ComputeColumn"/> listed.</summary>
    public double this[int row] => sums[row];

    /// <summary>Reads the entries of A as they are now.</summary>
    public void Load()
    {
        rows.Load();
        columns.Load();
    }

    /// <summary>Returns the rows that have an entry, from the diagonal down. Empty weights stand for ones.</summary>
    public ReadOnlySpan<int> ComputeColumn(int column, ReadOnlySpan<double> weights)
    {
        int count = 0;
        ReadOnlySpan<int> rowsOfA = columns.Indices(column);
        ReadOnlySpan<double> entries = columns.Values(column);
        for (int p = 0; p < rowsOfA.Length; p++)
        {
            double weight = weights.IsEmpty ? 1 : weights[rowsOfA[p]];
            if (weight != 0)
                AddRow(rowsOfA[p], weight * entries[p], column, ref count);
        }

        foreach (int row in listed.AsSpan(0, count))
            isListed[row] = false;
        return listed.AsSpan(0, count);
    }

    /// <summary>Adds scale times a row of A, from the first column on, to the sums.</summary>
    private void AddRow(int row, double scale, int firstColumn, ref int count)
    {
        ReadOnlySpan<int> indices = rows.Indices(row);
        ReadOnlySpan<double> entries = rows.Values(row);
        for (int p = 0; p < indices.Length; p++)
        {
            int index = indices[p];
            if (index < firstColumn)
                continue;
            if (!isListed[index])
            {
                isListed[index] = true;
                listed[count++] = index;
                sums[index] = 0;
            }

            sums[index] += scale * entries[p];
        }
    }
}
