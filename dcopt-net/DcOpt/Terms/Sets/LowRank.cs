namespace DcOpt;

/// <summary>Matrices of rank at most k, with an optional bound on the singular values.</summary>
/// <param name="k">The rank allowed, at least 0.</param>
/// <param name="bound">The largest singular value allowed, or null.</param>
public sealed class LowRank(int k, double? bound = null) : Indicator, ISpectralTerm, IComplexForm
{
    private readonly int k = Require.AtLeast(k, 0);
    private readonly double bound =
        bound is double limit ? Require.NonNegative(limit, nameof(bound)) : double.PositiveInfinity;
    private LeadingSvd svd = null!;
    private double[] kept = [];
    private bool mayUseGram = true;

    internal override Traits Traits => Traits.Set | Traits.Prox;

    SpectralProfile? ISpectralTerm.Profile => double.IsInfinity(bound) ? new(null, k) : null;

    Term IComplexForm.OnPairs() =>
        new RealEmbedding(new LowRank(int.CreateSaturating(2L * k), double.IsFinite(bound) ? bound : null), 1);

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u) => Truncate(v, share: 0, u);

    void ISpectralTerm.ProxRoughly(ReadOnlySpan<double> v, double step, double share, Span<double> u) =>
        Truncate(v, share, u);

    private protected override void Prepare(Binding binding)
    {
        svd = MatrixArgument.SvdFor(this);
        kept = new double[Math.Min(k, svd.Values.Length)];
    }

    /// <summary>Exact for the share 0.</summary>
    private void Truncate(ReadOnlySpan<double> v, double share, Span<double> u)
    {
        if (!v.ContainsAnyExcept(0.0))
        {
            u.Clear();
            return;
        }

        if (!(share > 0 ? svd.TryTrack(v, kept.Length, share) : svd.TryLeading(v, kept.Length)))
        {
            if (!(mayUseGram && svd.TryGram(v) && svd.SuitsGram(kept.Length)))
                svd.Full(v);
            mayUseGram = svd.SuitsGram(kept.Length);
        }

        for (int i = 0; i < kept.Length; i++)
            kept[i] = Math.Min(svd.Values[i], bound);
        svd.Compose(kept, u);
    }
}
