namespace DcOpt;

/// <summary>The value at the last point, so that a gradient there, after a line search, need not compute it.</summary>
internal sealed class LastValue(int size)
{
    private readonly double[] point = new double[size];
    private bool isKnown;

    public double Value { get; private set; }

    public bool IsAt(ReadOnlySpan<double> x) => isKnown && Vec.Identical(x, point);

    public double Keep(ReadOnlySpan<double> x, double value)
    {
        x.CopyTo(point);
        isKnown = true;
        return Value = value;
    }
}
