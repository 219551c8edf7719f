namespace DcOpt;

/// <summary>The pattern of a symmetric matrix off its diagonal, as the neighbours of each node.</summary>
internal sealed class SymmetricGraph
{
    private readonly int[] starts, neighbours;

    /// <summary>Joins each row to the column beside it in the lists. The two differ, and pairs may repeat.</summary>
    public SymmetricGraph(int size, ReadOnlySpan<int> rows, ReadOnlySpan<int> columns)
    {
        neighbours = [];
        Vec.Grow(ref neighbours, 2L * rows.Length);
        starts = new int[size + 1];
        for (int k = 0; k < rows.Length; k++)
        {
            starts[rows[k]]++;
            starts[columns[k]]++;
        }

        // Each list is filled from its end, which leaves its start behind.
        for (int node = 0; node < size; node++)
            starts[node + 1] += starts[node];
        for (int k = rows.Length - 1; k >= 0; k--)
        {
            Workers.CheckpointAt(k);
            neighbours[--starts[rows[k]]] = columns[k];
            neighbours[--starts[columns[k]]] = rows[k];
        }

        RemoveRepeats();
    }

    public int Size => starts.Length - 1;

    /// <summary>The length of all lists together: twice the number of edges.</summary>
    public int TotalDegree => starts[^1];

    public ReadOnlySpan<int> Neighbours(int node) => neighbours.AsSpan(starts[node]..starts[node + 1]);

    private void RemoveRepeats()
    {
        var lastSeenBy = new int[Size];
        Array.Fill(lastSeenBy, -1);
        int write = 0;
        for (int node = 0; node < Size; node++)
        {
            ReadOnlySpan<int> list = Neighbours(node);
            starts[node] = write;
            foreach (int neighbour in list)
            {
                if (lastSeenBy[neighbour] != node)
                    neighbours[write++] = neighbour;
                lastSeenBy[neighbour] = node;
            }
        }

        starts[^1] = write;
    }
}
