namespace DcOpt;

/// <summary>
/// A fill-reducing order of a symmetric matrix and the shape of its factor L: the elimination tree (Liu 1990), in
/// postorder, and the column counts (Gilbert, Ng and Peyton 1994). It takes time and memory in proportion to the
/// matrix, however large L is.
/// </summary>
internal sealed class EliminationTree
{
    /// <summary>The parent of a root.</summary>
    public const int None = -1;

    public EliminationTree(SymmetricGraph graph)
    {
        Order = MinimumDegree.Order(graph);
        Positions = new int[graph.Size];
        Parents = new int[graph.Size];
        Counts = new int[graph.Size];
        for (int column = 0; column < Order.Length; column++)
            Positions[Order[column]] = column;
        FindParents(graph);
        Postorder();
        CountColumns(graph);
        foreach (int count in Counts)
        {
            Entries += count + 1;
            Work += count * (count + 1.0) / 2;
        }
    }

    /// <summary>The node of the graph that each column of L stands for.</summary>
    public int[] Order { get; }

    /// <summary>The column of each node.</summary>
    public int[] Positions { get; }

    /// <summary>The first row of each column below the diagonal.</summary>
    public int[] Parents { get; }

    /// <summary>The entries of each column below the diagonal.</summary>
    public int[] Counts { get; }

    /// <summary>The entries of L, with the diagonal.</summary>
    public long Entries { get; }

    /// <summary>The multiply-adds of a factorisation.</summary>
    public double Work { get; }

    private void FindParents(SymmetricGraph graph)
    {
        // For each column, the highest ancestor seen so far.
        var shortcuts = new int[graph.Size];
        for (int row = 0; row < graph.Size; row++)
        {
            Workers.CheckpointAt(row);
            Parents[row] = None;
            shortcuts[row] = row;
            foreach (int neighbour in graph.Neighbours(Order[row]))
            {
                for (int column = Positions[neighbour]; column < row;)
                {
                    int above = shortcuts[column];
                    shortcuts[column] = row;
                    if (above == column)
                        Parents[column] = row;
                    column = above == column ? row : above;
                }
            }
        }
    }

    /// <summary>Renumbers so that each subtree is a run of columns. Siblings keep their order.</summary>
    private void Postorder()
    {
        int size = Order.Length;
        var descendants = new int[size];
        for (int column = 0; column < size; column++)
        {
            if (Parents[column] != None)
                descendants[Parents[column]] += descendants[column] + 1;
        }

        // From the top down, each subtree takes the last places that its parent has left.
        var renumbered = new int[size];
        var freeEnds = new int[size];
        int freeEndOfRoots = size;
        for (int column = size - 1; column >= 0; column--)
        {
            ref int freeEnd = ref Parents[column] == None ? ref freeEndOfRoots : ref freeEnds[Parents[column]];
            freeEnds[column] = renumbered[column] = freeEnd - 1;
            freeEnd -= descendants[column] + 1;
        }

        int[] oldParents = descendants;
        Parents.CopyTo(oldParents, 0);
        for (int column = 0; column < size; column++)
            Parents[renumbered[column]] = oldParents[column] == None ? None : renumbered[oldParents[column]];
        for (int node = 0; node < size; node++)
        {
            Positions[node] = renumbered[Positions[node]];
            Order[Positions[node]] = node;
        }
    }

    /// <summary>
    /// A row of L is the union of the paths up to it from its entries in the matrix. Each path adds one where it
    /// starts and takes one off where it meets the path before, so that sums over subtrees count rows.
    /// </summary>
    private void CountColumns(SymmetricGraph graph)
    {
        var lastColumnOfRow = new int[graph.Size];
        Array.Fill(lastColumnOfRow, None);
        int[] shortcuts = [.. Parents];
        for (int column = 0; column < graph.Size; column++)
        {
            Workers.CheckpointAt(column);
            foreach (int neighbour in graph.Neighbours(Order[column]))
            {
                int row = Positions[neighbour];
                if (row < column)
                    continue;
                int last = lastColumnOfRow[row];
                Counts[column]++;
                Counts[last == None ? row : CommonAncestor(last, column, shortcuts)]--;
                lastColumnOfRow[row] = column;
            }

            if (Parents[column] != None)
                Counts[Parents[column]] += Counts[column];
        }
    }

    /// <summary>In postorder, this is the first ancestor of the earlier column that is not before the later.</summary>
    private static int CommonAncestor(int earlier, int later, int[] shortcuts)
    {
        int ancestor = earlier;
        while (ancestor < later)
            ancestor = shortcuts[ancestor];
        while (earlier < later)
        {
            int above = shortcuts[earlier];
            shortcuts[earlier] = ancestor;
            earlier = above;
        }

        return ancestor;
    }
}
