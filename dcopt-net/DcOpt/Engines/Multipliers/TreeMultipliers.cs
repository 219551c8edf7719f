namespace DcOpt;

/// <summary>
/// Multipliers for a point with exact plateaus. On a plateau they are a flow that balances the gradient; what an
/// estimate leaves unbalanced is routed along a spanning forest of the edges with the most room (Kruskal 1956).
/// </summary>
internal sealed class TreeMultipliers(Problem problem, TieGraph graph)
{
    private readonly DisjointSets sets = new(problem.Size + 1);
    private readonly double[] imbalance = new double[problem.Size + 1], least = new double[problem.Size + 1], most = new double[problem.Size + 1];
    private readonly double[] low = new double[problem.RowCount], high = new double[problem.RowCount], room = new double[problem.RowCount];
    private readonly int[] tied = new int[problem.RowCount], degree = new int[problem.Size + 1], edgeSum = new int[problem.Size + 1];
    private readonly int[] order = new int[problem.Size];
    private readonly double[] sent = new double[problem.Size + 1], takenLeast = new double[problem.Size + 1], takenMost = new double[problem.Size + 1];

    /// <summary>Corrects the estimate y in place.</summary>
    public void Recover(ReadOnlySpan<double> x, Span<double> y)
    {
        int count = FixOpenEdges(x, y);
        problem.Gradient(x, imbalance.AsSpan(0, x.Length));
        problem.AddAdjoints(x, y, imbalance.AsSpan(0, x.Length));
        int leaves = PeelForest(count);

        // From the leaves up: the range that each subtree can send to its parent, given the slack of its own kinks.
        for (int j = 0; j < x.Length; j++)
        {
            var (left, right) = problem.Simple.Slopes(j, x[j]);
            (least[j], most[j]) = (imbalance[j] + left, imbalance[j] + right);
        }

        (least[graph.Ground], most[graph.Ground]) = (double.NegativeInfinity, double.PositiveInfinity);
        Span<double> nearest = imbalance;
        for (int j = 0; j <= x.Length; j++)
            nearest[j] = Vec.Clip(0, least[j], most[j]);
        foreach (int node in order.AsSpan(0, leaves))
        {
            int k = edgeSum[node], parent = Other(k, node);
            double weight = node == graph.Heads[k] ? graph.Weights[k] : -graph.Weights[k], a = weight * (y[k] - low[k]), b = weight * (y[k] - high[k]);
            (takenLeast[node], takenMost[node]) = (Vec.Clip(least[node], Math.Min(a, b), Math.Max(a, b)), Vec.Clip(most[node], Math.Min(a, b), Math.Max(a, b)));
            sent[node] = Vec.Clip(nearest[node], takenLeast[node], takenMost[node]);
            (least[parent], most[parent], nearest[parent]) = (least[parent] + takenLeast[node], most[parent] + takenMost[node], nearest[parent] + sent[node]);
        }

        // From the roots down: each child changes what it sends, within its range, to cancel what its parent has left.
        for (int i = leaves - 1; i >= 0; i--)
        {
            int node = order[i], k = edgeSum[node], parent = Other(k, node);
            double final = Vec.Clip(sent[node] - nearest[parent], takenLeast[node], takenMost[node]);
            nearest[parent] += final - sent[node];
            nearest[node] -= final;
            y[k] -= final / (node == graph.Heads[k] ? graph.Weights[k] : -graph.Weights[k]);
        }
    }

    private int Other(int k, int node) => graph.Heads[k] ^ graph.Tails[k] ^ node;

    /// <summary>An open edge has its slope for multiplier. Lists the tied ones, those with the most room first.</summary>
    private int FixOpenEdges(ReadOnlySpan<double> x, Span<double> y)
    {
        int count = 0;
        foreach (Coupling coupling in problem.Couplings)
        {
            for (int k = coupling.Offset; k < coupling.Offset + coupling.Size; k++)
            {
                double head = graph.Heads[k] < x.Length ? x[graph.Heads[k]] : 0, tail = graph.Tails[k] < x.Length ? x[graph.Tails[k]] : 0;
                (low[k], high[k]) = coupling.Outer.Slopes(k - coupling.Offset, graph.Weights[k] * (head - tail));
                y[k] = Vec.Clip(y[k], Math.Min(low[k], high[k]), Math.Max(low[k], high[k]));
                if (low[k] < high[k] && graph.Weights[k] != 0)
                    (room[count], tied[count++]) = (-Math.Min(y[k] - low[k], high[k] - y[k]) * Math.Abs(graph.Weights[k]), k);
            }
        }

        // With fewer edges than nodes the graph is all but a forest already, and there is nothing to choose.
        if (problem.RowCount >= x.Length)
            room.AsSpan(0, count).Sort(tied.AsSpan(0, count));
        return count;
    }

    /// <summary>Orders the nodes children first. A leaf's one edge is the exclusive or of the edges it has left.</summary>
    private int PeelForest(int count)
    {
        sets.Reset();
        degree.AsSpan().Clear();
        edgeSum.AsSpan().Clear();
        foreach (int k in tied.AsSpan(0, count))
        {
            if (!sets.Join(graph.Heads[k], graph.Tails[k]))
                continue;
            foreach (int node in (ReadOnlySpan<int>)[graph.Heads[k], graph.Tails[k]])
                (degree[node], edgeSum[node]) = (degree[node] + 1, edgeSum[node] ^ k);
        }

        int peeled = 0;
        for (int start = 0; start < graph.Ground; start++)
        {
            for (int node = start; node != graph.Ground && degree[node] == 1;)
            {
                int k = edgeSum[node], parent = Other(k, node);
                order[peeled++] = node;
                (degree[node], degree[parent], edgeSum[parent]) = (0, degree[parent] - 1, edgeSum[parent] ^ k);
                node = parent;
            }
        }

        return peeled;
    }
}
