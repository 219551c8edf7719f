namespace DcOpt;

/// <summary>Matrices with the same columns, one above another.</summary>
internal static class RowStack
{
    /// <summary>A matrix with entries to read, and a factor for each of its columns; none stands for ones.</summary>
    public readonly record struct Block(LinearOperator Matrix, double[]? ColumnScales = null);

    /// <summary>A copy in compressed rows. One explicit block without factors is used in place.</summary>
    public static LinearOperator Of(IReadOnlyList<Block> blocks)
    {
        if (blocks is [{ Matrix.IsExplicit: true, ColumnScales: null } only])
            return only.Matrix;
        int[] starts = CountRows(blocks), next = [.. starts];
        MemoryBudget.Require(2L * starts[^1]);
        var columns = new int[starts[^1]];
        var values = new double[starts[^1]];
        int offset = 0;
        foreach (var (matrix, scales) in blocks)
        {
            foreach (var (row, column, value) in matrix.Entries())
            {
                int place = next[offset + row]++;
                Workers.CheckpointAt(place);
                columns[place] = column;
                values[place] = scales is null ? value : value * scales[column];
            }

            offset += matrix.Rows;
        }

        return LinearOperator.Csr(values, columns, starts, offset, blocks[0].Matrix.Columns);
    }

    private static int[] CountRows(IReadOnlyList<Block> blocks)
    {
        var starts = new int[blocks.Sum(block => block.Matrix.Rows) + 1];
        int offset = 0;
        foreach (var (matrix, _) in blocks)
        {
            foreach (var (row, _, _) in matrix.Entries())
                starts[offset + row + 1]++;
            offset += matrix.Rows;
        }

        for (int row = 0; row < offset; row++)
            starts[row + 1] = checked(starts[row + 1] + starts[row]);
        return starts;
    }
}
