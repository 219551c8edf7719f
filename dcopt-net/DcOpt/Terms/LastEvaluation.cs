namespace DcOpt;

/// <summary>
/// The value and gradient at the last point, so that a method and its certificate share one pass over the data.
/// </summary>
internal sealed class LastEvaluation(int size)
{
    private readonly double[] point = new double[size];
    private readonly double[] gradient = new double[size];
    private bool isKnown;

    public double Value { get; private set; }

    /// <summary>May be written to between <see cref="Forget"/> and <see cref="Keep"/>.</summary>
    public Span<double> Gradient => gradient;

    public bool IsAt(ReadOnlySpan<double> x) => isKnown && Vec.Identical(x, point);

    public void Forget() => isKnown = false;

    public double Keep(ReadOnlySpan<double> x, double value, ReadOnlySpan<double> slope)
    {
        x.CopyTo(point);
        slope.CopyTo(gradient);
        isKnown = true;
        return Value = value;
    }

    public double Recall(Span<double> slope)
    {
        gradient.CopyTo(slope);
        return Value;
    }
}
