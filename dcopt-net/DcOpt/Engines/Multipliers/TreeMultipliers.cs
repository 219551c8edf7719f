namespace DcOpt;

/// <summary>
/// Multipliers for a point with exact plateaus. On a plateau they are a flow that balances the gradient; what an
/// estimate leaves unbalanced is routed along a spanning forest of the edges with the most room (Kruskal 1956).
/// </summary>
internal sealed class TreeMultipliers(Problem problem, TieGraph graph)
{
    private readonly DisjointSets sets = new(problem.Size + 1);

    // For each edge, the range of its multiplier. Then the tied edges, and their negated room as a key to sort by.
    private readonly double[] low = new double[problem.RowCount], high = new double[problem.RowCount];
    private readonly int[] tied = new int[problem.RowCount];
    private readonly double[] room = new double[problem.RowCount];

    // The forest: for each node the number and the exclusive or of its edges; and the nodes, children first.
    private readonly int[] degree = new int[problem.Size + 1], edgeSum = new int[problem.Size + 1];
    private readonly int[] order = new int[problem.Size];

    // For each node: what its subtree leaves unbalanced, and the range of that which its kinks allow.
    private readonly double[] imbalance = PerNode(problem), least = PerNode(problem), most = PerNode(problem);

    // For each node: the flow to its parent, and the part of that range which the edge between them can carry.
    private readonly double[] sent = PerNode(problem), leastSent = PerNode(problem), mostSent = PerNode(problem);

    /// <summary>Corrects the estimate y in place.</summary>
    public void Recover(ReadOnlySpan<double> x, Span<double> y)
    {
        int tiedCount = FixOpenEdges(x, y);
        FindImbalances(x, y);
        BuildForest(tiedCount);
        int children = OrderChildrenFirst();
        for (int i = 0; i < children; i++)
            SendToParent(order[i], y);
        for (int i = children - 1; i >= 0; i--)
            CancelAtParent(order[i], y);
    }

    private static double[] PerNode(Problem problem) => new double[problem.Size + 1];

    /// <summary>The ground is the node after the entries of x, and lies at zero.</summary>
    private static double LevelOf(int node, ReadOnlySpan<double> x) => node < x.Length ? x[node] : 0;

    private int OtherEnd(int k, int node) => graph.Heads[k] ^ graph.Tails[k] ^ node;

    private double WeightAt(int k, int node) => node == graph.Heads[k] ? graph.Weights[k] : -graph.Weights[k];

    /// <summary>The subgradients of the Lagrangian in each entry, and the least of them.</summary>
    private void FindImbalances(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        Span<double> gradient = imbalance.AsSpan(0, x.Length);
        problem.Gradient(x, gradient);
        problem.AddAdjoints(x, y, gradient);
        for (int j = 0; j < x.Length; j++)
        {
            var (left, right) = problem.Simple.Slopes(j, x[j]);
            (least[j], most[j]) = (gradient[j] + left, gradient[j] + right);
        }

        (least[graph.Ground], most[graph.Ground]) = (double.NegativeInfinity, double.PositiveInfinity);
        for (int j = 0; j <= x.Length; j++)
            imbalance[j] = Vec.Clip(0, least[j], most[j]);
    }

    /// <summary>From the leaves up: a subtree passes on its imbalance and its range, as far as its edge can.</summary>
    private void SendToParent(int node, ReadOnlySpan<double> y)
    {
        int k = edgeSum[node], parent = OtherEnd(k, node);
        double atLow = WeightAt(k, node) * (y[k] - low[k]), atHigh = WeightAt(k, node) * (y[k] - high[k]);
        double leastFlow = Math.Min(atLow, atHigh), mostFlow = Math.Max(atLow, atHigh);
        leastSent[node] = Vec.Clip(least[node], leastFlow, mostFlow);
        mostSent[node] = Vec.Clip(most[node], leastFlow, mostFlow);
        sent[node] = Vec.Clip(imbalance[node], leastSent[node], mostSent[node]);
        least[parent] += leastSent[node];
        most[parent] += mostSent[node];
        imbalance[parent] += sent[node];
    }

    /// <summary>From the roots down: a child changes its flow, within range, to cancel what its parent has.</summary>
    private void CancelAtParent(int node, Span<double> y)
    {
        int k = edgeSum[node], parent = OtherEnd(k, node);
        double flow = Vec.Clip(sent[node] - imbalance[parent], leastSent[node], mostSent[node]);
        imbalance[parent] += flow - sent[node];
        imbalance[node] -= flow;
        y[k] -= flow / WeightAt(k, node);
    }

    /// <summary>An open edge has its slope for multiplier. Lists the tied ones, the most room first.</summary>
    private int FixOpenEdges(ReadOnlySpan<double> x, Span<double> y)
    {
        int count = 0;
        foreach (Coupling coupling in problem.Couplings)
        {
            for (int k = coupling.Offset; k < coupling.Offset + coupling.Size; k++)
            {
                double jump = graph.Weights[k] * (LevelOf(graph.Heads[k], x) - LevelOf(graph.Tails[k], x));
                (low[k], high[k]) = coupling.Outer.Slopes(k - coupling.Offset, jump);
                y[k] = Vec.Clip(y[k], Math.Min(low[k], high[k]), Math.Max(low[k], high[k]));
                if (low[k] < high[k] && graph.Weights[k] != 0)
                {
                    room[count] = -Math.Min(y[k] - low[k], high[k] - y[k]) * Math.Abs(graph.Weights[k]);
                    tied[count++] = k;
                }
            }
        }

        // With fewer edges than nodes the graph is all but a forest already, and there is nothing to choose.
        if (problem.RowCount >= x.Length)
            room.AsSpan(0, count).Sort(tied.AsSpan(0, count));
        return count;
    }

    /// <summary>Takes the tied edges in their order, but for those that would close a cycle.</summary>
    private void BuildForest(int tiedCount)
    {
        sets.Reset();
        degree.AsSpan().Clear();
        edgeSum.AsSpan().Clear();
        foreach (int k in tied.AsSpan(0, tiedCount))
        {
            if (!sets.Join(graph.Heads[k], graph.Tails[k]))
                continue;
            foreach (int node in (ReadOnlySpan<int>)[graph.Heads[k], graph.Tails[k]])
            {
                degree[node]++;
                edgeSum[node] ^= k;
            }
        }
    }

    /// <summary>Peels off leaves, and counts them. A leaf's one edge is the exclusive or of those left to it.</summary>
    private int OrderChildrenFirst()
    {
        int peeled = 0;
        for (int start = 0; start < graph.Ground; start++)
        {
            int node = start;
            while (node != graph.Ground && degree[node] == 1)
            {
                int k = edgeSum[node], parent = OtherEnd(k, node);
                order[peeled++] = node;
                degree[node] = 0;
                degree[parent]--;
                edgeSum[parent] ^= k;
                node = parent;
            }
        }

        return peeled;
    }
}
