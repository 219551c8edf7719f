namespace DcOpt;

/// <summary>Symmetric positive semidefinite matrices, with optional limits on the rank and the eigenvalues.</summary>
/// <param name="rank">The rank allowed, or null.</param>
/// <param name="bound">The largest eigenvalue allowed, or null.</param>
public sealed class Psd(int? rank = null, double? bound = null)
    : Indicator, ISmoothedExcess, ISpectralTerm, ISemidefiniteCone, IComplexForm
{
    // A left and a right singular vector within this squared distance are one eigenvector.
    private const double SameVectorGap = 1e-18;

    private readonly int? rank = rank is int limit ? Require.AtLeast(limit, 0, nameof(rank)) : null;
    private readonly double bound =
        bound is double limit ? Require.NonNegative(limit, nameof(bound)) : double.PositiveInfinity;
    private SymmetricSpectrum spectrum = null!;
    private LeadingSvd svd = null!;
    private double[] kept = [], negated = [];
    private Term? largest;

    internal override string Name => "PSD";

    internal override Traits Traits => rank is null ? Traits.ConvexSet : Traits.Set | Traits.Prox;

    SymmetricSpectrum? ISemidefiniteCone.Spectrum => rank is null && double.IsInfinity(bound) ? spectrum : null;

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        int n = kept.Length;
        if (rank < n && TryLeading(v, rank.Value, u))
            return;
        spectrum.Decompose(v);
        for (int i = 0; i < n; i++)
            kept[i] = i < n - rank ? 0 : Vec.Clip(spectrum.Values[i], 0, bound);
        spectrum.Compose(kept, u);
    }

    void ISpectralTerm.ProxRoughly(ReadOnlySpan<double> v, double step, double share, Span<double> u) =>
        Project(v, null, u);

    Term IComplexForm.OnPairs() => new RealEmbedding(
        new Psd(rank is int real ? int.CreateSaturating(2L * real) : null, double.IsFinite(bound) ? bound : null), 1);

    /// <summary>Here h is the largest eigenvalue of −x.</summary>
    double ISmoothedExcess.SmoothedExcess(ReadOnlySpan<double> x, double mu, Span<double> gradient)
    {
        if (double.IsFinite(bound))
            return this.SmoothedDistance(x, mu, gradient);
        Vec.Grow(ref negated, Size);
        Vec.Scale(-1, x, negated);
        largest ??= new MaxEigenvalue().Bind(new(Shape));
        double value = largest.MoreauEnvelope(negated, 1, mu, gradient);
        Vec.Scale(-1, gradient);
        return value;
    }

    private protected override void Prepare(Binding binding)
    {
        int n = MatrixArgument.OrderOf(this);
        spectrum = new(n);
        svd = new(n, n);
        kept = new double[n];
    }

    /// <summary>
    /// The leading singular triplets are the wanted eigenpairs, unless one has a negative eigenvalue.
    /// </summary>
    private bool TryLeading(ReadOnlySpan<double> v, int count, Span<double> u)
    {
        Decompositions.Symmetrise(v, kept.Length, u);
        if (!svd.TryLeading(u, count))
            return false;
        for (int i = 0; i < count; i++)
        {
            if (!(Vec.SquaredDistance(svd.Left(i), svd.Right(i)) < SameVectorGap))
                return false;
            kept[i] = Math.Min(svd.Values[i], bound);
        }

        svd.Compose(kept.AsSpan(0, count), u, symmetric: true);
        Decompositions.Symmetrise(u, kept.Length, u);
        return true;
    }
}
