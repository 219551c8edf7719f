using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>At most k nonzero entries, each between optional bounds. Zero is allowed whatever the bounds.</summary>
public sealed class Sparse : Indicator, ICardinalityLimit, IProxInBox, IProxInSet
{
    private readonly Box? range;
    private Limits? own;
    private double[] gains = [], scratch = [];
    private int[] kept = [];

    /// <summary>Creates the set.</summary>
    /// <param name="k">The number of nonzeros allowed, at least 0.</param>
    /// <param name="lower">The least value of a nonzero, or null.</param>
    /// <param name="upper">The largest value of a nonzero, or null.</param>
    public Sparse(int k, Values? lower = null, Values? upper = null)
    {
        Count = Require.AtLeast(k, 0);
        if (lower is not null || upper is not null)
            range = new Box(lower ?? double.NegativeInfinity, upper ?? double.PositiveInfinity);
    }

    /// <inheritdoc/>
    public override Shape? Domain => range?.Domain;

    private int Count { get; }

    internal override Traits Traits =>
        Traits.Set | Traits.Prox | Traits.UnitFree
        | (range?.HoldsZero == false ? Traits.None : Traits.SignFree | Traits.Shrinking);

    int ICardinalityLimit.Size => Size;

    int ICardinalityLimit.NonzeroLimit => Count;

    void ICardinalityLimit.Project(ReadOnlySpan<double> v, Limits? box, Span<double> u) => Project(v, box, u);

    private protected override bool IsEntrywise => true;

    (Term? Set, Limits? Range) ICardinalityLimit.OnSupport => (null, own);

    bool IProxInBox.AcceptsBox(Limits box)
    {
        int[] forced = [.. Enumerable.Range(0, Size).Where(j => Limits.Clip(box, j, 0) != 0)];
        return forced.Length <= Count && forced.All(j => NearestNonzero(j, 0, box) != 0);
    }

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        bool isBounded = box is not null || own is not null;
        if (!isBounded)
            TensorPrimitives.Abs(v, gains);
        for (int j = 0; isBounded && j < v.Length; j++)
        {
            double nearest = NearestNonzero(j, v[j], box);
            bool mustBeNonzero = Limits.Clip(box, j, 0) != 0;
            gains[j] = mustBeNonzero ? double.PositiveInfinity : RootOfGain(nearest, v[j]);
        }

        u.Fill(Vec.IsFinite(v) ? 0 : double.NaN);
        foreach (int j in Selection.Largest(gains, Count, scratch, kept))
            u[j] = gains[j] > 0 ? NearestNonzero(j, v[j], box) : 0;
    }

    Term? IProxInSet.Within(Term set, Limits? box) =>
        SparseIntersection.TryBind(Count, set, Limits.Intersect(own, box) ?? Limits.Everything(Size), Shape);

    private protected override void Prepare(Binding binding)
    {
        own = range?.AsBox(Size);
        gains = new double[Size];
        scratch = new double[Size];
        kept = new int[Math.Min(Count, Size)];
    }

    /// <summary>
    /// The root of v² − (v − nearest)², which orders entries alike and neither overflows nor underflows.
    /// </summary>
    private static double RootOfGain(double nearest, double v)
    {
        if (nearest == v)
            return Math.Abs(v);
        return Math.Sqrt(Math.Abs(nearest)) * Math.Sqrt(Math.Max(Vec.Sign(nearest) * (2 * v - nearest), 0));
    }

    /// <summary>The nearest value that a nonzero may take; zero if it may take none.</summary>
    private double NearestNonzero(int j, double v, Limits? box)
    {
        double nearest = Limits.Clip(box, j, Limits.Clip(own, j, v));
        return Limits.Clip(own, j, nearest) == nearest ? nearest : 0;
    }
}
