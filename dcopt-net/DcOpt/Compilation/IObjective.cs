namespace DcOpt;

/// <summary>The part of a problem that a method linearises: smooth, but for concave kinks.</summary>
internal interface IObjective
{
    /// <summary>Whether the values are known to be rounded to single precision.</summary>
    bool RoundsToSingles => false;

    double Value(ReadOnlySpan<double> x);

    /// <summary>Writes the gradient, and returns the value.</summary>
    double Gradient(ReadOnlySpan<double> x, Span<double> gradient);
}
