namespace DcOpt;

/// <summary>A sparse complex matrix as a stored real one, with the block [a −b; b a] for each entry a + ib.</summary>
internal static class ComplexSparse
{
    /// <summary>Copies the entries, which are read twice. Parts that are zero are left out.</summary>
    public static LinearOperator From(
        int rows, int columns, IEnumerable<(int Row, int Column, double Real, double Imaginary)> entries)
    {
        ComplexShapes.RequireRoom(rows, columns);
        var lengths = new long[rows];
        foreach (var (row, _, real, imaginary) in entries)
            lengths[row] += (real != 0 ? 1 : 0) + (imaginary != 0 ? 1 : 0);
        long total = 2 * lengths.Sum();
        Require.That(total <= Array.MaxLength, "A sparse complex matrix must have fewer than 2^29 entries.");
        MemoryBudget.Require(2 * total);
        var starts = new int[2 * rows + 1];
        for (int row = 0; row < 2 * rows; row++)
            starts[row + 1] = starts[row] + (int)lengths[row / 2];

        int[] next = [.. starts], indices = new int[total];
        var values = new double[total];
        foreach (var (row, column, real, imaginary) in entries)
        {
            Put(2 * row, 2 * column, real);
            Put(2 * row, 2 * column + 1, -imaginary);
            Put(2 * row + 1, 2 * column, imaginary);
            Put(2 * row + 1, 2 * column + 1, real);
        }

        return LinearOperator.Csr(values, indices, starts, 2 * rows, 2 * columns).MarkedComplex();

        void Put(int row, int column, double value)
        {
            if (value == 0)
                return;
            indices[next[row]] = column;
            values[next[row]++] = value;
        }
    }

    /// <summary>Copies the matrix with the pattern of a real one, and these pairs in place of its entries.</summary>
    public static unsafe LinearOperator From(LinearOperator pattern, Pinned<double> pairs)
    {
        Require.That(2 * pattern.StoredEntries <= pairs.Length, "entries must hold two numbers for each index.");
        double Part(long position) => pairs.Address[position];
        var entries = pattern.Entries().Select((entry, p) => (entry.Row, entry.Column, Part(2L * p), Part(2L * p + 1)));
        return From(pattern.Rows, pattern.Columns, entries);
    }
}
