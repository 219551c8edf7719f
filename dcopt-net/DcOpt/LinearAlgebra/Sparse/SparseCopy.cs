namespace DcOpt;

/// <summary>
/// A copy, in compressed rows, of a matrix whose entries keep changing. The pattern only grows, and while it stays the
/// copy remains one operator, so that whatever was prepared for it still holds.
/// </summary>
internal sealed class SparseCopy(int rows, int columns)
{
    private int[] starts = new int[rows + 1], indices = [];
    private double[] values = [];
    private LinearOperator? copy;

    /// <summary>Copies a matrix that has columns, each times its factor unless the factors are empty.</summary>
    public LinearOperator Of(LinearOperator matrix, ReadOnlySpan<double> factors = default) => Of([matrix], factors);

    /// <summary>The same for matrices that stand one above another. The zeros of a dense one are left out.</summary>
    public LinearOperator Of(ReadOnlySpan<LinearOperator> blocks, ReadOnlySpan<double> factors)
    {
        while (copy is null || !TryFill(blocks, factors))
            Widen(blocks);
        return copy;
    }

    /// <summary>Divides each row of the copy by its divisor.</summary>
    public void DivideRows(ReadOnlySpan<double> divisors)
    {
        for (int row = 0; row < rows; row++)
        {
            for (int place = starts[row]; place < starts[row + 1]; place++)
                values[place] /= divisors[row];
        }
    }

    public ReadOnlySpan<double> Row(int row) => values.AsSpan(starts[row]..starts[row + 1]);

    private bool TryFill(ReadOnlySpan<LinearOperator> blocks, ReadOnlySpan<double> factors)
    {
        values.AsSpan().Clear();
        int offset = 0, place = -1;
        foreach (LinearOperator block in blocks)
        {
            bool skipsZeros = block.HasDenseLines;
            foreach (var (row, column, value) in block.Entries())
            {
                if (value == 0 && skipsZeros)
                    continue;

                // Entries mostly come in the order of the copy.
                int first = starts[offset + row], end = starts[offset + row + 1];
                if (++place < first || place >= end || indices[place] != column)
                    place = first + indices.AsSpan(first..end).BinarySearch(column);
                if (place < first)
                    return false;
                values[place] += factors.IsEmpty ? value : value * factors[column];
            }

            offset += block.Rows;
        }

        return true;
    }

    private void Widen(ReadOnlySpan<LinearOperator> blocks)
    {
        List<long> positions = [];
        int offset = 0;
        foreach (LinearOperator block in blocks)
        {
            ListPositions(block, offset, positions);
            offset += block.Rows;
        }

        if (copy is not null)
            ListPositions(copy, 0, positions);
        positions.Sort();
        List<int> kept = [];
        starts = new int[rows + 1];
        for (int k = 0; k < positions.Count; k++)
        {
            if (k > 0 && positions[k] == positions[k - 1])
                continue;
            kept.Add((int)(positions[k] % columns));
            starts[positions[k] / columns + 1]++;
        }

        for (int row = 0; row < rows; row++)
            starts[row + 1] += starts[row];
        indices = [.. kept];
        values = new double[indices.Length];
        copy = LinearOperator.Csr(values, indices, starts, rows, columns);
    }

    private void ListPositions(LinearOperator block, int firstRow, List<long> positions)
    {
        foreach (var (row, column, value) in block.Entries())
        {
            if (value != 0 || !block.HasDenseLines)
                positions.Add((long)(firstRow + row) * columns + column);
        }
    }
}
