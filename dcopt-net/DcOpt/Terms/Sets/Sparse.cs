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
        range = lower is null && upper is null ? null : new Box(lower ?? double.NegativeInfinity, upper ?? double.PositiveInfinity);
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
            System.Numerics.Tensors.TensorPrimitives.Abs(v, gains);
        for (int j = 0; isBounded && j < v.Length; j++)
        {
            double nearest = NearestNonzero(j, v[j], box);
            gains[j] = Limits.Clip(box, j, 0) != 0 ? double.PositiveInfinity : RootOfGain(nearest, v[j]);
        }

        u.Fill(Vec.IsFinite(v) ? 0 : double.NaN);
        foreach (int j in Selection.Largest(gains, Count, scratch, kept))
            u[j] = gains[j] > 0 ? NearestNonzero(j, v[j], box) : 0;
    }

    /// <summary>
    /// For a set that is unchanged by permutations the best support holds the largest entries: by value if the set
    /// is nonnegative, by magnitude if signs do not matter (Beck and Hallak 2016).
    /// </summary>
    Term? IProxInSet.Within(Term set, Limits? box)
    {
        Limits limits = Limits.Intersect(own, box) ?? Limits.Everything(Size);
        var (low, high) = Limits.At(limits, 0);
        bool byValue = low == 0 || set.Is(Traits.NonNegative);
        if (!set.Is(Traits.Symmetric) || !limits.IsUniform || low > 0 || high < 0 || !(byValue || (low == -high && set.Is(Traits.SignFree))))
            return null;
        var both = (Intersection)new Intersection(this, set, low, high, byValue).Bind(new(Shape));
        return both.IsFeasible ? both : null;
    }

    private protected override void Prepare(Binding binding) =>
        (own, gains, scratch, kept) = (range?.AsBox(Size), new double[Size], new double[Size], new int[Math.Min(Count, Size)]);

    /// <summary>The root of v² − (v − nearest)², which orders entries alike and neither overflows nor underflows.</summary>
    private static double RootOfGain(double nearest, double v) =>
        nearest == v ? Math.Abs(v) : Math.Sqrt(Math.Abs(nearest)) * Math.Sqrt(Math.Max(Vec.Sign(nearest) * (2 * v - nearest), 0));

    /// <summary>The nearest value that a nonzero may take; zero if it may take none.</summary>
    private double NearestNonzero(int j, double v, Limits? box)
    {
        double nearest = Limits.Clip(box, j, Limits.Clip(own, j, v));
        return Limits.Clip(own, j, nearest) == nearest ? nearest : 0;
    }

    private sealed class Intersection(Sparse sparse, Term set, double low, double high, bool byValue) : Indicator, ICardinalityLimit, IProxInBox
    {
        private readonly Limits support = new(new double[sparse.Size], new double[sparse.Size]);

        public bool IsFeasible => set.AcceptsBox(SupportOf(new double[Size]));

        internal override string Name => $"Sparse with {set.Name}";

        internal override Traits Traits =>
            Traits.Set | Traits.Prox | set.Traits & (Traits.SignFree | Traits.Shrinking) | (byValue ? Traits.NonNegative : Traits.None);

        int ICardinalityLimit.Size => Size;

        int ICardinalityLimit.NonzeroLimit => sparse.Count;

        void ICardinalityLimit.Project(ReadOnlySpan<double> v, Limits? box, Span<double> u) => Project(v, box, u);

        (Term? Set, Limits? Range) ICardinalityLimit.OnSupport => (set, new(Vec.Filled(Size, low), Vec.Filled(Size, high)));

        bool IProxInBox.AcceptsBox(Limits box) => box.Lower.All(bound => bound <= low) && box.Upper.All(bound => bound >= high);

        internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u) => set.Prox(v, 1, SupportOf(v), u);

        private Limits SupportOf(ReadOnlySpan<double> v)
        {
            for (int j = 0; j < v.Length; j++)
                sparse.gains[j] = double.IsNaN(v[j]) ? double.PositiveInfinity : byValue ? v[j] : Math.Abs(v[j]);
            support.Lower.AsSpan().Clear();
            support.Upper.AsSpan().Clear();
            foreach (int j in Selection.Largest(sparse.gains, sparse.Count, sparse.scratch, sparse.kept))
                (support.Lower[j], support.Upper[j]) = (low, high);
            return support;
        }
    }
}
