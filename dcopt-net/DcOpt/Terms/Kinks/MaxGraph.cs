namespace DcOpt;

/// <summary>t = max a in each block (t, a).</summary>
internal sealed class MaxGraph(int width) : BlockSet(width)
{
    internal override Traits Traits => Traits.Set | Traits.Prox;

    public override void Stiffness(int block, ReadOnlySpan<double> v, double step, BlockStiffness stiffness)
    {
        var (top, level) = Meeting(v);
        for (int j = 0; j < v.Length; j++)
            stiffness.Diagonal[j] = j == 0 || j == 1 + top || v[j] > level ? 1 : 0;
        stiffness.PoolMarked();
    }

    private protected override void ProjectBlock(ReadOnlySpan<double> v, Span<double> u)
    {
        ReadOnlySpan<double> a = v[1..];
        var (top, level) = Meeting(v);
        for (int j = 0; j < a.Length; j++)
            u[1 + j] = Math.Min(a[j], level);
        u[0] = u[1 + top] = level;
    }

    /// <summary>
    /// t and the largest entry meet halfway, which from above is the nearest facet. From below, other entries may have
    /// to come down with it.
    /// </summary>
    private static (int Top, double Level) Meeting(ReadOnlySpan<double> v)
    {
        int top = Ceiling.IndexOfLargest(v[1..]);
        double halfway = (v[0] + v[1 + top]) / 2;
        return (top, v[0] < v[1 + top] ? Ceiling.Find(v[1..], halfway, -v[0], pull: 1) : halfway);
    }
}
