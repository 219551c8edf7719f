namespace DcOpt;

/// <summary>lower ≤ x ≤ upper. A solve never leaves a box, and never evaluates a function outside it.</summary>
public sealed class Box : Indicator, IRivalPieces, IBox, ISupportFunction
{
    private readonly Values lower, upper;
    private Limits limits = null!;

    /// <summary>Creates the set; a bound may be infinite.</summary>
    public Box(Values lower, Values upper)
    {
        ArgumentNullException.ThrowIfNull(lower);
        ArgumentNullException.ThrowIfNull(upper);
        (this.lower, this.upper) = (lower, upper);
        Domain = Shape.Common(lower.Shape, "the lower bounds", upper.Shape, "the upper bounds");
        for (int j = 0; j < (Domain?.Size ?? 1); j++)
        {
            if (lower[j] <= upper[j] && lower[j] < double.PositiveInfinity && upper[j] > double.NegativeInfinity)
                continue;
            string given = $"{Require.Text(lower[j])} and {Require.Text(upper[j])}";
            throw new ArgumentException($"bounds need a number between lower and upper, got {given} at index {j}.");
        }
    }

    /// <inheritdoc/>
    public override Shape? Domain { get; }

    internal override Traits Traits => Traits.ConvexSet;

    bool ISupportFunction.IsBounded => Vec.IsFinite(lower.Span) && Vec.IsFinite(upper.Span);

    bool IBox.IsBounds => true;

    internal bool HoldsZero =>
        !lower.Span.ToArray().Any(bound => bound > 0) && !upper.Span.ToArray().Any(bound => bound < 0);

    private protected override bool IsEntrywise => true;

    (double Slope, double Gap) IRivalPieces.Rival(int j, double x, double slope) =>
        (slope == upper[j] ? lower[j] : upper[j], (upper[j] - lower[j]) * Math.Abs(x));

    Limits IBox.AsBox(int size) => AsBox(size);

    internal Limits AsBox(int size) => new(lower.Expand(size), upper.Expand(size));

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u) => limits.Clip(v, u);

    void ISupportFunction.Maximise(ReadOnlySpan<double> c, Span<double> y)
    {
        for (int j = 0; j < c.Length; j++)
            y[j] = c[j] < 0 ? lower[j] : upper[j];
    }

    bool ISupportFunction.ChoosePoint(
        ReadOnlySpan<double> x, double eta, PieceJudge judge, bool mixtures, Span<double> y) =>
        SeparablePieces.Choose(this, x, eta, judge, y);

    private protected override void Prepare(Binding binding) => limits = AsBox(Size);
}
