namespace DcOpt;

/// <summary>A copy of the entries of a matrix by rows or by columns, with repeated entries added up.</summary>
internal sealed class CompressedLines(LinearOperator matrix, bool byColumns)
{
    private readonly int[] starts = new int[(byColumns ? matrix.Columns : matrix.Rows) + 1];
    private readonly int[] ends = new int[byColumns ? matrix.Columns : matrix.Rows];

    // By index within a line: where its entry was put.
    private readonly int[] placeOf = new int[byColumns ? matrix.Rows : matrix.Columns];
    private int[] indices = [];
    private double[] values = [];

    /// <summary>Where the entries of a line lie along it, in no particular order.</summary>
    public ReadOnlySpan<int> Indices(int line) => indices.AsSpan(starts[line]..ends[line]);

    public ReadOnlySpan<double> Values(int line) => values.AsSpan(starts[line]..ends[line]);

    /// <summary>Copies the entries as they are now.</summary>
    public void Load()
    {
        MakeRoom();
        foreach (var (row, column, value) in matrix.Entries())
        {
            int place = ends[byColumns ? column : row]++;
            indices[place] = byColumns ? row : column;
            values[place] = value;
        }

        placeOf.AsSpan().Fill(-1);
        for (int line = 0; line < ends.Length; line++)
            MergeRepeats(line);
    }

    /// <summary>Counts the entries of each line, and leaves it empty with room for them.</summary>
    private void MakeRoom()
    {
        long count = 0;
        ends.AsSpan().Clear();
        foreach (var (row, column, _) in matrix.Entries())
        {
            ends[byColumns ? column : row]++;
            Workers.CheckpointAt(count++);
        }

        Vec.Grow(ref indices, count);
        Vec.Grow(ref values, count);
        for (int line = 0; line < ends.Length; line++)
        {
            starts[line + 1] = starts[line] + ends[line];
            ends[line] = starts[line];
        }
    }

    private void MergeRepeats(int line)
    {
        int write = starts[line];
        for (int read = write; read < ends[line]; read++)
        {
            // A place before the start of this line was noted for an earlier one.
            int index = indices[read];
            if (placeOf[index] >= starts[line])
            {
                values[placeOf[index]] += values[read];
                continue;
            }

            placeOf[index] = write;
            indices[write] = index;
            values[write++] = values[read];
        }

        ends[line] = write;
    }
}
