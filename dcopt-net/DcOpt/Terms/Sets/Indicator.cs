namespace DcOpt;

/// <summary>A set, as the function that is 0 inside it and infinite outside. Its prox is the projection.</summary>
public abstract class Indicator : Term
{
    /// <summary>A projection is exact to rounding only, so membership allows this relative distance.</summary>
    private protected const double Slack = 1e-9;

    // Every entry is also allowed this share of the largest number involved.
    private const double Rounding = 64 * Vec.Epsilon;

    // The slack is relative to at least this share of the set's own data.
    private const double DataShare = 1e-3;

    private double[] nearest = [];

    private protected Indicator()
    {
    }

    /// <summary>
    /// Whether the projection only keeps or replaces entries, so that each is judged on its own scale.
    /// </summary>
    private protected virtual bool IsEntrywise => false;

    /// <summary>The size of the set's own data, whose rounding reaches a projection however small that is.</summary>
    private protected virtual double DataSize => 0;

    internal override double Value(ReadOnlySpan<double> x)
    {
        Vec.Grow(ref nearest, Size);
        Project(x, null, nearest);
        double largest = Math.Max(Vec.MaxAbs(x), Vec.MaxAbs(nearest));
        double rounding = Rounding * Math.Max(largest, DataSize);
        double commonScale = Math.Max(largest, DataShare * DataSize);
        for (int j = 0; j < x.Length; j++)
        {
            double scale = IsEntrywise ? Math.Abs(nearest[j]) : commonScale;
            if (!(Math.Abs(x[j] - nearest[j]) - rounding <= Slack * scale))
                return double.PositiveInfinity;
        }

        return double.IsFinite(largest) ? 0 : double.PositiveInfinity;
    }

    internal sealed override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) =>
        Project(v, box, u);

    /// <summary>Writes a nearest point to v. The box is null unless <see cref="IProxInBox"/> agreed to it.</summary>
    internal abstract void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u);
}
