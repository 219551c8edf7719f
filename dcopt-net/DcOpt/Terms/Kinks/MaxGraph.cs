namespace DcOpt;

/// <summary>t = max a in each block (t, a).</summary>
internal sealed class MaxGraph(int width) : BlockSet(width)
{
    internal override Traits Traits => Traits.Set | Traits.Prox;

    /// <summary>
    /// t and the largest entry meet halfway, which from above is the nearest facet. From below, other entries may have
    /// to come down with it.
    /// </summary>
    private protected override void ProjectBlock(ReadOnlySpan<double> v, Span<double> u)
    {
        ReadOnlySpan<double> a = v[1..];
        int top = Ceiling.IndexOfLargest(a);
        double level = (v[0] + a[top]) / 2;
        if (v[0] < a[top])
            level = Ceiling.Find(a, level, -v[0], pull: 1);
        for (int j = 0; j < a.Length; j++)
            u[1 + j] = Math.Min(a[j], level);
        u[0] = u[1 + top] = level;
    }
}
