namespace DcOpt;

/// <summary>
/// Runs of columns of L that are stored as dense panels with one list of rows. They are relaxed (Ashcraft and
/// Grimes 1989): a column may join at the price of a few stored zeros.
/// </summary>
internal sealed class Supernodes
{
    /// <summary>Wider runs are cut, so that most of their work is in products of panels.</summary>
    public const int MaxWidth = 128;

    // A column may store this many zeros, and this share of its entries more.
    private const int FreeZeros = 2;
    private const double ZeroShare = 0.15;

    private const int None = EliminationTree.None;

    private int[] rows = [];

    public Supernodes(EliminationTree tree, OrderedTriangle matrix)
    {
        FirstColumns = Partition(tree);
        Owners = new int[matrix.Size];
        for (int node = 0; node < Count; node++)
            Owners.AsSpan(FirstColumns[node]..FirstColumns[node + 1]).Fill(node);
        RowStarts = new int[Count + 1];
        PanelStarts = new long[Count + 1];
        FindRows(matrix);
    }

    public int Count => FirstColumns.Length - 1;

    /// <summary>The first column of each supernode, and then the size of the matrix.</summary>
    public int[] FirstColumns { get; }

    /// <summary>The supernode of each column.</summary>
    public int[] Owners { get; }

    /// <summary>The rows of each supernode in increasing order, so that its own columns come first.</summary>
    public int[] Rows => rows;

    public int[] RowStarts { get; }

    /// <summary>Where each panel lies, by columns, in the storage of L; and then the length of that.</summary>
    public long[] PanelStarts { get; }

    public int MaxHeight { get; private set; }

    /// <summary>From the last column down, a run takes in the children and the siblings of its columns.</summary>
    private static int[] Partition(EliminationTree tree)
    {
        int[] parents = tree.Parents, counts = tree.Counts;
        List<int> firstColumns = [parents.Length];
        for (int last = parents.Length - 1; last >= 0; last = firstColumns[^1] - 1)
        {
            int first = last, rowsBelow = counts[last];
            for (; first > 0 && last - first + 1 < MaxWidth; first--)
            {
                int parent = parents[first - 1], count = counts[first - 1];
                if (parent == None || (parent > last && parent != parents[last]))
                    break;

                // The rows of siblings lie among those of their parent.
                if (parent > last)
                    rowsBelow = counts[parent] + 1;
                int zeros = last - first + 1 + rowsBelow - Math.Min(count, parent > last ? counts[last] : count);
                if (zeros > FreeZeros + ZeroShare * count)
                    break;
            }

            firstColumns.Add(first);
        }

        firstColumns.Reverse();
        return [.. firstColumns];
    }

    /// <summary>A supernode has the rows of its columns in the matrix, and those of its children.</summary>
    private void FindRows(OrderedTriangle matrix)
    {
        var lastSeenBy = new int[matrix.Size];
        var firstChild = new int[Count];
        var nextSibling = new int[Count];
        Array.Fill(lastSeenBy, None);
        Array.Fill(firstChild, None);
        for (int node = 0; node < Count; node++)
        {
            Workers.CheckpointAt(node);
            int first = FirstColumns[node], after = FirstColumns[node + 1];
            int start = RowStarts[node], end = start;
            Vec.Grow(ref rows, (long)start + matrix.Size - first);
            for (int column = first; column < after; column++)
            {
                rows[end++] = column;
                lastSeenBy[column] = node;
            }

            int below = end;
            Collect(matrix.Rows.AsSpan(matrix.Starts[first]..matrix.Starts[after]), node, lastSeenBy, ref end);
            for (int child = firstChild[node]; child != None; child = nextSibling[child])
            {
                int width = FirstColumns[child + 1] - FirstColumns[child];
                Collect(rows.AsSpan((RowStarts[child] + width)..RowStarts[child + 1]), node, lastSeenBy, ref end);
            }

            rows.AsSpan(below..end).Sort();
            RowStarts[node + 1] = end;
            PanelStarts[node + 1] = PanelStarts[node] + (long)(end - start) * (after - first);
            MaxHeight = Math.Max(MaxHeight, end - start);
            if (end == below)
                continue;
            int parent = Owners[rows[below]];
            nextSibling[node] = firstChild[parent];
            firstChild[parent] = node;
        }
    }

    private void Collect(ReadOnlySpan<int> candidates, int node, int[] lastSeenBy, ref int end)
    {
        foreach (int row in candidates)
        {
            if (lastSeenBy[row] != node)
                rows[end++] = row;
            lastSeenBy[row] = node;
        }
    }
}
