namespace DcOpt;

/// <summary>
/// The couplings of a problem as a graph, when each row is a penalty on a multiple of xᵢ − xⱼ or of xᵢ alone. A row
/// of the second kind is an edge to the ground, an extra node that is always zero.
/// </summary>
internal sealed class TieGraph
{
    private TieGraph(int rows, int nodes)
    {
        Heads = new int[rows];
        Tails = new int[rows];
        Weights = new double[rows];
        Ground = nodes;
    }

    /// <summary>Row k is Weights[k]·(x[Heads[k]] − x[Tails[k]]).</summary>
    public int[] Heads { get; }

    public int[] Tails { get; }

    public double[] Weights { get; }

    public int Ground { get; }

    /// <summary>Whether every coupling is in the graph. The rows of the others have weight zero.</summary>
    public bool IsComplete { get; private set; } = true;

    /// <summary>Whether some row joins two entries, which then share a unit.</summary>
    public bool HasDifferences => Tails.AsSpan().ContainsAnyExcept(Ground);

    /// <summary>Null if no coupling has this form.</summary>
    public static TieGraph? Of(Problem problem)
    {
        if (problem.Couplings.All(coupling => coupling.IsSet))
            return null;
        var graph = new TieGraph(problem.RowCount, problem.Size);
        var zero = new double[problem.Size];
        graph.Heads.AsSpan().Fill(graph.Ground);
        graph.Tails.AsSpan().Fill(graph.Ground);
        foreach (Coupling coupling in problem.Couplings)
        {
            if (graph.TryAdd(coupling, zero))
                continue;
            graph.IsComplete = false;
            coupling.Rows(graph.Weights).Clear();
            graph.Tails.AsSpan(coupling.Offset, coupling.Size).Fill(graph.Ground);
        }

        return graph.Weights.AsSpan().ContainsAnyExcept(0.0) ? graph : null;
    }

    private bool TryAdd(Coupling coupling, double[] zero)
    {
        if (coupling.IsSet || !coupling.Outer.IsSeparable || !coupling.Map.IsAffine)
            return false;
        if (coupling.Map.Jacobian(zero) is not { IsExplicit: true } matrix)
            return false;

        // The rows must have no constant part.
        coupling.Map.Apply(zero, coupling.Rows(Weights));
        if (Vec.MaxAbs(coupling.Rows(Weights)) != 0)
            return false;
        foreach (var (row, column, value) in matrix.Entries())
        {
            int k = coupling.Offset + row;
            if (value == 0)
                continue;
            if (Weights[k] == 0)
                (Heads[k], Weights[k]) = (column, value);
            else if (Tails[k] == Ground && value == -Weights[k])
                Tails[k] = column;
            else
                return false;
        }

        return true;
    }
}
