namespace DcOpt;

/// <summary>
/// Writes the bounds, norms, balls and cones of a problem as slacks that lie in cones. Each norm becomes a further
/// variable that bounds it above.
/// </summary>
internal sealed class ConeRows
{
    private readonly int size;

    public ConeRows(Problem problem)
    {
        size = problem.Size;
        foreach (Coupling coupling in problem.Couplings)
            Add(coupling.Outer, [.. Enumerable.Range(coupling.Offset, coupling.Size)]);
        bool[] isInPart = new bool[size];
        foreach (var (entries, prox) in problem.Simple.Parts)
        {
            Add(prox, [.. entries.Select(j => problem.RowCount + j)]);
            Array.ForEach(entries, j => isInPart[j] = true);
        }

        int[] others = [.. Enumerable.Range(0, size).Select(j => isInPart[j] ? -1 : problem.RowCount + j)];
        Add((problem.Simple.Core as PartwiseProx)?.Rest ?? problem.Simple, others);
    }

    /// <summary>The slacks that must be zero.</summary>
    public List<Slack> Equations { get; } = [];

    /// <summary>The other slacks, cone after cone.</summary>
    public List<Slack> Slacks { get; } = [];

    /// <summary>The size of each cone; one of size 1 is an inequality.</summary>
    public List<int> Sizes { get; } = [];

    /// <summary>The cost of each further variable.</summary>
    public List<double> Costs { get; } = [];

    /// <summary>Whether all that a prox holds can be written so.</summary>
    public static bool Takes(ProxPart part) => part.Core is PartwiseProx partwise
        ? Takes(partwise.Rest) && partwise.Parts.All(each => Takes(each.Prox))
        : part.Core is null or INormCones or IGroupBalls || NormsOf(part)?.Penalty.Is(Traits.Norm) == true;

    private static IGroupPenalty? NormsOf(ProxPart part) =>
        part.Core as IGroupPenalty ?? (part.Core as IPenaltyInBalls)?.Penalty;

    /// <param name="part">The terms.</param>
    /// <param name="sources">What each of their entries is; negative for one on which they do not count.</param>
    private void Add(ProxPart part, int[] sources)
    {
        for (int k = 0; k < sources.Length; k++)
        {
            if (sources[k] >= 0)
                AddEntry(sources[k], Limits.At(part.Box, k), part.ZeroThreshold(k, 1));
        }

        IEnumerable<Slack> Values(ReadOnlySpan<int> group) => group.ToArray().Select(k => new Slack(sources[k], 1));
        if (part.Core is INormCones cones)
        {
            foreach (int[] block in sources.Chunk(cones.BlockSize))
                AddCone(block.Select(source => new Slack(source, 1)));
        }

        IGroupPenalty? norms = NormsOf(part);
        double radius = (part.Core as IGroupBalls)?.Radius ?? (part.Core as IPenaltyInBalls)?.Radius ?? double.NaN;
        Groups? groups = norms?.Groups ?? (part.Core as IGroupBalls)?.Groups;
        for (int g = 0; g < groups?.Count; g++)
        {
            if (radius == 0)
                Equations.AddRange(Values(groups[g]));
            else if (radius > 0)
                AddCone(Values(groups[g]).Prepend(new(-1, 0, radius)));
            if (part.CoreWeight * norms?.Penalty.Lam[g] is > 0 and double cost)
                AddCone(Values(groups[g]).Prepend(new(-1, 0, 0, NewVariable(cost))));
        }
    }

    private void AddEntry(int source, (double Lower, double Upper) limits, double weight)
    {
        if (limits.Lower == limits.Upper)
            Equations.Add(new(source, 1, -limits.Lower));
        if (limits.Lower < limits.Upper && double.IsFinite(limits.Lower))
            AddCone([new(source, 1, -limits.Lower)]);
        if (limits.Lower < limits.Upper && double.IsFinite(limits.Upper))
            AddCone([new(source, -1, limits.Upper)]);
        if (!(weight > 0))
            return;
        int magnitude = NewVariable(weight);
        AddCone([new(source, 1, 0, magnitude)]);
        AddCone([new(source, -1, 0, magnitude)]);
    }

    private void AddCone(IEnumerable<Slack> slacks)
    {
        int before = Slacks.Count;
        Slacks.AddRange(slacks);
        Sizes.Add(Slacks.Count - before);
    }

    private int NewVariable(double cost)
    {
        Costs.Add(cost);
        return size + Costs.Count - 1;
    }

    /// <summary>Sign·source + constant + a further variable.</summary>
    /// <param name="Source">A row of the couplings, or after those an entry of x; negative for none.</param>
    /// <param name="Sign">Its factor.</param>
    /// <param name="Constant">The constant.</param>
    /// <param name="Variable">The further variable; negative for none.</param>
    public readonly record struct Slack(int Source, double Sign, double Constant = 0, int Variable = -1);
}
