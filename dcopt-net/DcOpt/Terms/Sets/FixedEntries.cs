namespace DcOpt;

/// <summary>The arrays that agree with given values wherever a mask is set.</summary>
public sealed class FixedEntries : Indicator, IBox
{
    private readonly Limits limits;

    /// <summary>Creates the set.</summary>
    /// <param name="mask">1 where an entry is fixed, and 0 elsewhere.</param>
    /// <param name="values">
    /// One number, or an array of the mask's shape, of which only the fixed entries are read.
    /// </param>
    public FixedEntries(Values mask, Values values)
    {
        ArgumentNullException.ThrowIfNull(mask);
        ArgumentNullException.ThrowIfNull(values);
        Require.That(!mask.IsScalar && !mask.Span.ContainsAnyExcept(0.0, 1.0), "mask must be an array of booleans.");
        Domain = Shape.Common(mask.Shape, nameof(mask), values.Shape, nameof(values))!;
        limits = Limits.Everything(Domain.Size);
        for (int j = 0; j < Domain.Size; j++)
        {
            if (mask[j] != 0)
                limits.Lower[j] = limits.Upper[j] = Require.Finite(values[j], nameof(values));
        }
    }

    /// <inheritdoc/>
    public override Shape Domain { get; }

    internal override Traits Traits => Traits.ConvexSet;

    private protected override bool IsEntrywise => true;

    Limits IBox.AsBox(int size) => limits;

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u) => limits.Clip(v, u);
}
