namespace DcOpt;

/// <summary>
/// The couplings of a problem as a graph, when each row is a penalty on a multiple of xᵢ − xⱼ or of xᵢ alone. A row
/// of the second kind is an edge to the ground, an extra node that is always zero.
/// </summary>
internal sealed class TieGraph
{
    private TieGraph(int rows, int nodes) => (Heads, Tails, Weights, Ground) = (new int[rows], new int[rows], new double[rows], nodes);

    /// <summary>Row k is Weights[k]·(x[Heads[k]] − x[Tails[k]]).</summary>
    public int[] Heads { get; }

    public int[] Tails { get; }

    public double[] Weights { get; }

    public int Ground { get; }

    /// <summary>Null if some coupling has another form.</summary>
    public static TieGraph? Of(Problem problem)
    {
        var zero = new double[problem.Size];
        if (!problem.Couplings.All(coupling => !coupling.IsSet && coupling.Outer.IsSeparable && coupling.Map.IsAffine && coupling.Map.Jacobian(zero).IsExplicit))
            return null;
        var graph = new TieGraph(problem.RowCount, problem.Size);
        graph.Heads.AsSpan().Fill(graph.Ground);
        graph.Tails.AsSpan().Fill(graph.Ground);
        foreach (Coupling coupling in problem.Couplings)
        {
            coupling.Map.Apply(zero, coupling.Rows(graph.Weights));
            if (Vec.MaxAbs(coupling.Rows(graph.Weights)) != 0)
                return null;
            foreach (var (row, column, value) in ((StoredMatrix)coupling.Map.Jacobian(zero)).Entries())
            {
                int k = coupling.Offset + row;
                if (value == 0)
                    continue;
                if (graph.Weights[k] == 0)
                    (graph.Heads[k], graph.Weights[k]) = (column, value);
                else if (graph.Tails[k] == graph.Ground && value == -graph.Weights[k])
                    graph.Tails[k] = column;
                else
                    return null;
            }
        }

        return graph;
    }
}
