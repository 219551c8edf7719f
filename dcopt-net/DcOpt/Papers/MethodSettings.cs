namespace DcOpt;

/// <summary>
/// What the caller asked of one named method. The settings record of each paper reads its values from here.
/// Every reader checks the value, and gives null for an option that was not set.
/// </summary>
/// <param name="Parameters">The values that the caller set, by name.</param>
/// <param name="PaperTolerance">The tolerance of the paper's stopping rule, if the paper's settings are wanted.</param>
/// <param name="Tolerance">The tolerance of the certificate.</param>
internal sealed record MethodSettings(
    IReadOnlyDictionary<string, Values> Parameters, double? PaperTolerance, Tolerance Tolerance)
{
    public bool FollowsPaper => PaperTolerance is not null;

    /// <summary>An option that may be an array.</summary>
    public Values? Entries(string name) => Parameters.GetValueOrDefault(name);

    public double? Positive(string name) => Number(name) is double value ? Require.Positive(value, name) : null;

    public double? NonNegative(string name) => Number(name) is double value ? Require.NonNegative(value, name) : null;

    /// <summary>A number strictly between the limits.</summary>
    public double? Between(string name, double low, double high) =>
        Number(name) is double value ? Require.Between(value, low, high, name) : null;

    public int? Count(string name, int least)
    {
        if (Number(name) is not double value)
            return null;
        Require.That(double.IsInteger(value), $"{name} must be a whole number, got {Require.Text(value)}.");
        return Require.AtLeast((int)Math.Clamp(value, -1, int.MaxValue), least, name);
    }

    public bool? Flag(string name) => Count(name, 0) is int value ? value != 0 : null;

    /// <summary>The stopping rule of most of the papers: a step that is short for the size of x.</summary>
    public bool IsShortStep(ReadOnlySpan<double> x, ReadOnlySpan<double> other) =>
        PaperTolerance is double limit && Math.Sqrt(Vec.SquaredDistance(x, other)) <= limit * Math.Max(1, Vec.Norm(x));

    private double? Number(string name)
    {
        if (Entries(name) is not { } values)
            return null;
        Require.That(values.IsScalar, $"{name} must be a number, not an array.");
        return values[0];
    }
}
