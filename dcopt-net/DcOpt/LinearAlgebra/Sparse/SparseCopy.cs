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
    public LinearOperator Of(LinearOperator matrix, ReadOnlySpan<double> factors = default)
    {
        while (copy is null || !TryFill(matrix, factors))
            Widen(matrix);
        return copy;
    }

    private bool TryFill(LinearOperator matrix, ReadOnlySpan<double> factors)
    {
        values.AsSpan().Clear();
        foreach (var (row, column, value) in matrix.Entries())
        {
            int place = indices.AsSpan(starts[row]..starts[row + 1]).BinarySearch(column);
            if (place < 0)
                return false;
            values[starts[row] + place] += factors.IsEmpty ? value : value * factors[column];
        }

        return true;
    }

    private void Widen(LinearOperator matrix)
    {
        List<long> positions = [];
        foreach (var (row, column, _) in matrix.Entries().Concat((copy ?? matrix).Entries()))
            positions.Add((long)row * columns + column);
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
}
