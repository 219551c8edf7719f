namespace DcOpt;

/// <summary>
/// lam times the sum of the k largest singular values. Nuclear − KyFan vanishes exactly up to rank k.
/// </summary>
public sealed class KyFan : SingularValueTerm, IComplexForm
{
    private readonly double lam;
    private readonly int k;

    /// <summary>Creates the term.</summary>
    /// <param name="lam">The weight.</param>
    /// <param name="k">How many singular values count, at least 1.</param>
    public KyFan(double lam, int k)
        : base(new TopK(lam, k), k) => (this.lam, this.k) = (lam, k);

    Term IComplexForm.OnPairs() => new RealEmbedding(new KyFan(lam, int.CreateSaturating(2L * k)), 0.5);
}
