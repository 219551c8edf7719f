namespace DcOpt;

/// <summary>
/// The points of a set with at most so many nonzeros, each between the same bounds. If the set is unchanged by
/// permutations, the best support holds the largest entries: by value if the points are nonnegative, by magnitude if
/// signs do not matter (Beck and Hallak 2016).
/// </summary>
internal sealed class SparseIntersection(int count, Term set, double low, double high, bool byValue)
    : Indicator, ICardinalityLimit, IProxInBox
{
    private Limits support = null!;
    private double[] scores = [], scratch = [];
    private int[] kept = [];

    public int NonzeroLimit => count;

    public (Term? Set, Limits? Range) OnSupport => (set, new(Vec.Filled(Size, low), Vec.Filled(Size, high)));

    int ICardinalityLimit.Size => Size;

    internal override string Name => $"Sparse with {set.Name}";

    internal override Traits Traits =>
        Traits.Set | Traits.Prox
        | (set.Traits & (Traits.SignFree | Traits.Shrinking))
        | (byValue ? Traits.NonNegative : Traits.None);

    /// <summary>The intersection with a bound set; null if it is empty or has no exact projection.</summary>
    public static Term? TryBind(int count, Term set, Limits limits, Shape shape)
    {
        var (low, high) = Limits.At(limits, 0);
        if (!set.Is(Traits.Symmetric) || !limits.IsUniform || low > 0 || high < 0)
            return null;
        bool byValue = low == 0 || set.Is(Traits.NonNegative);
        bool byMagnitude = low == -high && set.Is(Traits.SignFree);
        if (!byValue && !byMagnitude)
            return null;

        // All supports are alike, so any one shows whether there is a point.
        var both = (SparseIntersection)new SparseIntersection(count, set, low, high, byValue).Bind(new(shape));
        return set.AcceptsBox(both.SupportOf(new double[shape.Size])) ? both : null;
    }

    public bool AcceptsBox(Limits box) => box.Lower.All(bound => bound <= low) && box.Upper.All(bound => bound >= high);

    void ICardinalityLimit.Project(ReadOnlySpan<double> v, Limits? box, Span<double> u) => Project(v, box, u);

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u) =>
        set.Prox(v, 1, SupportOf(v), u);

    private protected override void Prepare(Binding binding)
    {
        support = new Limits(new double[Size], new double[Size]);
        scores = new double[Size];
        scratch = new double[Size];
        kept = new int[Math.Min(count, Size)];
    }

    /// <summary>The box that frees the largest entries of v, and holds the others at zero.</summary>
    private Limits SupportOf(ReadOnlySpan<double> v)
    {
        for (int j = 0; j < v.Length; j++)
        {
            double score = byValue ? v[j] : Math.Abs(v[j]);
            scores[j] = double.IsNaN(score) ? double.PositiveInfinity : score;
        }

        support.Lower.AsSpan().Clear();
        support.Upper.AsSpan().Clear();
        foreach (int j in Selection.Largest(scores, count, scratch, kept))
            (support.Lower[j], support.Upper[j]) = (low, high);
        return support;
    }
}
