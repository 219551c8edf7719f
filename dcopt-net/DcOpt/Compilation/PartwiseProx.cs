namespace DcOpt;

/// <summary>
/// The core of a <see cref="ProxPart"/> whose terms act on disjoint parts of x. Each part has a prox of its own, which
/// holds the bounds and penalties of its entries too; a separable one serves the entries in no part.
/// </summary>
internal sealed partial class PartwiseProx : Term, IProxInBox, IWarmStartedProx, IWeaklyConvex
{
    private readonly List<Part> parts = [];

    // For each entry, one more than the position of its part; 0 if it is in none.
    private readonly int[] owners;

    // It has all entries, but what it gives for those of a part is not used.
    private ProxPart rest;

    private double[] argument = [], second = [], result = [];
    private Traits? traits;

    /// <summary>No parts yet. The copy from <see cref="Term.Bind"/> takes over the lists, so bind just once.</summary>
    public PartwiseProx(int size, ProxPart separable) => (owners, rest) = (new int[size], separable);

    public IReadOnlyList<Part> Parts => parts;

    /// <summary>The separable terms, which count on the entries in no part.</summary>
    public ProxPart Rest => rest;

    public bool CanJump => rest.CanJump || parts.Exists(part => part.Prox.CanJump);

    /// <summary>The share of its own size by which the step of <see cref="Residual"/> moves a part.</summary>
    public double ShortMove { get; set; } = 1e-5;

    /// <summary>The size that a part counts as at least, in that step.</summary>
    public double LeastSize { get; set; }

    internal override string Name => string.Join(" + ", parts.Select(part => part.Prox.Core?.Name ?? "L1").Distinct());

    internal override Traits Traits => traits ??= FindTraits();

    /// <summary>The bounds are those that the parts have taken in, so the box of a prox is not read.</summary>
    bool IProxInBox.AcceptsBox(Limits box) => false;

    double IWeaklyConvex.WeakConvexity() =>
        Math.Max(rest.WeakConvexity(), parts.Max(part => part.Prox.WeakConvexity()));

    void IWarmStartedProx.ProxAfresh(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) =>
        Prox(v, step, u, afresh: true);

    /// <summary>Moves x to the nearest point of the domain.</summary>
    public void Enter(Span<double> x)
    {
        foreach (var (entries, prox) in parts)
        {
            prox.Enter(entries.Gather(x, argument));
            entries.Scatter(argument, x);
        }
    }

    /// <summary>Each part takes a step that is short in its own units.</summary>
    public void Residual(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, Span<double> residual)
    {
        rest.Residual(x, gradient, 1, residual);
        foreach (var (entries, prox) in parts)
        {
            Span<double> point = entries.Gather(x, argument), slope = entries.Gather(gradient, second);
            Span<double> own = result.AsSpan(0, entries.Length);
            double steepest = Vec.MaxAbs(slope);

            // With nothing to balance, the rounding of a projection is all that a step could show.
            if (steepest == 0 && prox.IsSet)
                own.Clear();
            else
                prox.Residual(point, slope, prox.ShortStep(point, steepest, ShortMove, LeastSize), own);
            entries.Scatter(own, residual);
        }
    }

    /// <inheritdoc cref="ProxPart.RaiseToSlopes"/>
    public void RaiseToSlopes(ReadOnlySpan<double> x, Span<double> sizes)
    {
        rest.RaiseToSlopes(x, sizes);
        foreach (var (entries, prox) in parts)
        {
            prox.RaiseToSlopes(entries.Gather(x, argument), entries.Gather(sizes, result));
            entries.Scatter(result, sizes);
        }
    }

    /// <inheritdoc cref="ProxPart.ShareWithinGroups"/>
    public void ShareWithinGroups(double share, Span<double> sizes)
    {
        foreach (var (entries, prox) in parts)
        {
            prox.ShareWithinGroups(share, entries.Gather(sizes, result));
            entries.Scatter(result, sizes);
        }
    }

    /// <inheritdoc cref="ProxPart.SharedSizes"/>
    public void SharedSizes(ReadOnlySpan<double> sizes, Span<double> shared)
    {
        shared.Fill(double.PositiveInfinity);
        foreach (var (entries, prox) in parts)
        {
            prox.SharedSizes(entries.Gather(sizes, argument), result.AsSpan(0, entries.Length));
            entries.Scatter(result, shared);
        }
    }

    /// <summary>The sets count as 0, as they do in a <see cref="ProxPart"/>.</summary>
    internal override double Value(ReadOnlySpan<double> x)
    {
        double sum = 0;
        for (int j = 0, end = rest.IsSet ? 0 : x.Length; j < end; j++)
            sum += owners[j] > 0 || x[j] == 0 ? 0 : rest.ChangeAt(j, 0, x[j]);
        foreach (var (entries, prox) in parts)
            sum += prox.IsSet ? 0 : prox.Value(entries.Gather(x, argument));
        return sum;
    }

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) =>
        Prox(v, step, u, afresh: false);

    internal override void ListInputs(CallerInputs inputs)
    {
        foreach (Part part in parts)
            part.Prox.Core?.ListInputs(inputs);
    }

    private void Prox(ReadOnlySpan<double> v, double step, Span<double> u, bool afresh)
    {
        rest.Prox(v, step, u);
        foreach (var (entries, prox) in parts)
        {
            prox.Prox(entries.Gather(v, argument), step, result.AsSpan(0, entries.Length), afresh);
            entries.Scatter(result, u);
        }
    }

    private Traits FindTraits()
    {
        bool isSet = rest.IsSet && parts.TrueForAll(part => part.Prox.IsSet);
        bool isConvex = rest.IsConvex && parts.TrueForAll(part => part.Prox.IsConvex);
        Traits found = Traits.Prox | Traits.UnitFree;
        foreach (Part part in parts)
            found |= (part.Prox.Core?.Traits ?? Traits.None) & (Traits.CallsBack | Traits.InexactProjection);
        return found | (isSet ? Traits.Set : Traits.None) | (isConvex ? Traits.Convex : Traits.None);
    }

    /// <summary>Some entries of x, and all that acts on them.</summary>
    public readonly record struct Part(int[] Entries, ProxPart Prox);
}
