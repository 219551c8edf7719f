namespace DcOpt;

/// <summary>Matrices of rank at most k, with an optional bound on the singular values.</summary>
/// <param name="k">The rank allowed, at least 0.</param>
/// <param name="bound">The largest singular value allowed, or null.</param>
public sealed class LowRank(int k, double? bound = null) : Indicator
{
    private readonly int k = Require.AtLeast(k, 0);
    private readonly double bound =
        bound is double limit ? Require.NonNegative(limit, nameof(bound)) : double.PositiveInfinity;
    private LeadingSvd svd = null!;
    private double[] kept = [];

    internal override Traits Traits => Traits.Set | Traits.Prox;

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        if (!v.ContainsAnyExcept(0.0))
        {
            u.Clear();
            return;
        }

        svd.Leading(v, kept.Length);
        for (int i = 0; i < kept.Length; i++)
            kept[i] = Math.Min(svd.Values[i], bound);
        svd.Compose(kept, u);
    }

    private protected override void Prepare(Binding binding)
    {
        svd = MatrixArgument.SvdFor(this);
        kept = new double[Math.Min(k, svd.Values.Length)];
    }
}
