namespace DcOpt;

/// <summary>A limit on the nonzeros, restricted to one support: a box that pins every other entry at zero.</summary>
/// <param name="set">The bound set.</param>
/// <param name="bounds">Further bounds on every entry.</param>
internal sealed class SupportBox(ICardinalityLimit set, Limits? bounds)
{
    // The most projections on the other set while a support settles.
    private const int MaxAlternations = 8;

    private readonly Limits? range = Limits.Intersect(set.OnSupport.Range, bounds);
    private readonly int[] chosen = new int[Math.Min(set.NonzeroLimit, set.Size)];
    private double[] scratch = [], scores = [], point = [];

    public Limits Box { get; } = new(new double[set.Size], new double[set.Size]);

    public bool Allows(int j) => Box.Lower[j] != 0 || Box.Upper[j] != 0;

    public void Allow(int j, bool isAllowed) =>
        (Box.Lower[j], Box.Upper[j]) = isAllowed ? Limits.At(range, j) : (0, 0);

    /// <summary>Allows the entries with the highest scores; returns how many of them were not allowed before.</summary>
    public int Choose(ReadOnlySpan<double> merits)
    {
        Vec.Grow(ref scratch, merits.Length);
        Span<int> support = Selection.Largest(merits, chosen.Length, scratch, chosen);
        int newcomers = 0;
        foreach (int j in support)
            newcomers += Allows(j) ? 0 : 1;
        Box.Lower.AsSpan().Clear();
        Box.Upper.AsSpan().Clear();
        foreach (int j in support)
            Allow(j, true);
        return newcomers;
    }

    /// <summary>
    /// Takes the support of the projection of x. Alternating with the projection on another set first lets entries
    /// that only noise holds up give way to small ones which that set needs.
    /// </summary>
    public void Settle(ReadOnlySpan<double> x, ProxPart? other)
    {
        Vec.Grow(ref scores, x.Length);
        Vec.Grow(ref point, x.Length);
        x.CopyTo(point);
        for (int round = 0; ; round++)
        {
            if (range is null)
                point.CopyTo(scores, 0);
            else
                set.Project(point, bounds, scores);
            System.Numerics.Tensors.TensorPrimitives.Abs<double>(scores, scores);
            if (Choose(scores) == 0 || other?.IsSet != true || round == MaxAlternations)
                return;
            Box.Clip(point, scores);
            other.Prox(scores, 1, point);
        }
    }
}
