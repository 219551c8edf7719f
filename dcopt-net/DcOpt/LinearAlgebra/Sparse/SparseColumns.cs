using System.Numerics;

namespace DcOpt;

/// <summary>A compact copy of some columns of a sparse matrix, with repeated entries added up.</summary>
internal sealed class SparseColumns<TIndex>(SparseMatrix<TIndex> matrix) : ColumnSet
    where TIndex : unmanaged, IBinaryInteger<TIndex>
{
    private readonly double[] scattered = new double[matrix.Rows];

    // By column of a matrix stored by rows, while columns are picked: one more than its place among them, or 0.
    private readonly int[] slotPlusOne = new int[matrix.ColumnMajor ? 0 : matrix.Columns];
    private int[] starts = [0], rows = [], cursors = [];
    private double[] entries = [];

    public override long Entries => starts[Count];

    public override void Append(ReadOnlySpan<int> columns)
    {
        Vec.Grow(ref starts, Count + columns.Length + 1);
        if (matrix.ColumnMajor)
            CopyColumns(columns);
        else
            PickFromRows(columns);
        MergeRepeats(Count, Count + columns.Length);
        Count += columns.Length;
    }

    public override bool TryKeep(ReadOnlySpan<int> positions)
    {
        int end = 0;
        for (int k = 0; k < positions.Length; k++)
        {
            int first = starts[positions[k]];
            int length = starts[positions[k] + 1] - first;
            Array.Copy(rows, first, rows, end, length);
            Array.Copy(entries, first, entries, end, length);
            starts[k] = end;
            end += length;
        }

        Count = positions.Length;
        starts[Count] = end;
        return true;
    }

    public override double Dot(int k, ReadOnlySpan<double> y)
    {
        ReadOnlySpan<int> at = RowsOf(k);
        ReadOnlySpan<double> values = entries.AsSpan(starts[k], at.Length);
        double sum = 0;
        for (int p = 0; p < at.Length; p++)
            sum += values[p] * y[at[p]];
        return sum;
    }

    public override void AddTo(int k, double scale, ReadOnlySpan<double> weights, Span<double> y)
    {
        ReadOnlySpan<int> at = RowsOf(k);
        ReadOnlySpan<double> values = entries.AsSpan(starts[k], at.Length);
        for (int p = 0; p < at.Length; p++)
            y[at[p]] += scale * values[p] * (weights.IsEmpty ? 1 : weights[at[p]]);
    }

    public override void Erase(int k, Span<double> y)
    {
        foreach (int row in RowsOf(k))
            y[row] = 0;
    }

    public override double SquaredNorm(int k, ReadOnlySpan<double> weights)
    {
        double sum = 0;
        for (int p = starts[k]; p < starts[k + 1]; p++)
            sum += entries[p] * entries[p] * (weights.IsEmpty ? 1 : weights[rows[p]]);
        return sum;
    }

    public override void Gram(int first, ReadOnlySpan<double> weights, SquareMatrix gram)
    {
        for (int k = first; k < Count; k++)
        {
            SolveScope.ThrowIfCancelled();
            AddTo(k, 1, weights, scattered);
            for (int other = 0; other <= k; other++)
                gram[k, other] = Dot(other, scattered);
            Erase(k, scattered);
        }
    }

    private ReadOnlySpan<int> RowsOf(int k) => rows.AsSpan(starts[k], starts[k + 1] - starts[k]);

    private void Reserve(int k, long length)
    {
        long end = starts[k] + length;
        Vec.Grow(ref rows, end);
        Vec.Grow(ref entries, end);
        starts[k + 1] = (int)end;
    }

    private void CopyColumns(ReadOnlySpan<int> columns)
    {
        for (int c = 0; c < columns.Length; c++)
        {
            long source = matrix.Start(columns[c]);
            Reserve(Count + c, matrix.Start(columns[c] + 1) - source);
            for (int p = starts[Count + c]; p < starts[Count + c + 1]; p++, source++)
                (rows[p], entries[p]) = (matrix.Index(source), matrix.Entry(source));
        }
    }

    /// <summary>Two passes over the matrix: one counts the entries of each column, and one places them.</summary>
    private void PickFromRows(ReadOnlySpan<int> columns)
    {
        Vec.Grow(ref cursors, columns.Length + 1);
        cursors.AsSpan().Clear();
        for (int c = 0; c < columns.Length; c++)
            slotPlusOne[columns[c]] = c + 1;
        for (long p = 0, end = matrix.StoredEntries; p < end; p++)
        {
            if (slotPlusOne[matrix.Index(p)] is > 0 and int slot)
                cursors[slot]++;
        }

        for (int c = 0; c < columns.Length; c++)
        {
            Reserve(Count + c, cursors[c + 1]);
            cursors[c + 1] = starts[Count + c];
        }

        for (int row = 0; row < matrix.Rows; row++)
        {
            Workers.CheckpointAt(row);
            for (long p = matrix.Start(row), end = matrix.Start(row + 1); p < end; p++)
            {
                int slot = slotPlusOne[matrix.Index(p)];
                if (slot == 0)
                    continue;
                int place = cursors[slot]++;
                rows[place] = row;
                entries[place] = matrix.Entry(p);
            }
        }

        foreach (int column in columns)
            slotPlusOne[column] = 0;
    }

    private void MergeRepeats(int first, int end)
    {
        int read = starts[first], write = read;
        for (int k = first; k < end; k++)
        {
            for (int p = read; p < starts[k + 1]; p++)
                scattered[rows[p]] += entries[p];
            for (; read < starts[k + 1]; read++)
            {
                int row = rows[read];
                if (scattered[row] != 0)
                    (rows[write], entries[write++]) = (row, scattered[row]);
                scattered[row] = 0;
            }

            starts[k + 1] = write;
        }
    }
}
