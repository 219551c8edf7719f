namespace DcOpt;

/// <summary>Union-find with path halving. The largest member of a set is its root.</summary>
internal sealed class DisjointSets(int size)
{
    private readonly int[] parents = new int[size];

    public void Reset()
    {
        for (int i = 0; i < parents.Length; i++)
            parents[i] = i;
    }

    public int Root(int member)
    {
        while (parents[member] != member)
        {
            parents[member] = parents[parents[member]];
            member = parents[member];
        }

        return member;
    }

    /// <summary>False if the two were in one set already.</summary>
    public bool Join(int first, int second)
    {
        (first, second) = (Root(first), Root(second));
        parents[Math.Min(first, second)] = Math.Max(first, second);
        return first != second;
    }
}
