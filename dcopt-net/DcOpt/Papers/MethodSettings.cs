namespace DcOpt;

/// <summary>The options of one named method.</summary>
/// <param name="Parameters">The values that the caller set, by name.</param>
/// <param name="PaperTolerance">The tolerance of the paper's stopping rule, if the paper's settings are wanted.</param>
/// <param name="Tolerance">The tolerance of the certificate.</param>
internal sealed record MethodSettings(IReadOnlyDictionary<string, double> Parameters, double? PaperTolerance, Tolerance Tolerance)
{
    public bool FollowsPaper => PaperTolerance is not null;

    /// <summary>How well to estimate a Lipschitz constant: a paper's counts depend on the exact one.</summary>
    public double Accuracy => FollowsPaper ? 1e-7 : 3e-3;

    public double? Positive(string name) => Parameters.TryGetValue(name, out double value) ? Require.Positive(value, name) : null;

    public double? NonNegative(string name) => Parameters.TryGetValue(name, out double value) ? Require.NonNegative(value, name) : null;

    public double? Between(string name, double low, double high) =>
        Parameters.TryGetValue(name, out double value) ? Require.Between(value, low, high, name) : null;

    public int? Count(string name, int least)
    {
        if (!Parameters.TryGetValue(name, out double value))
            return null;
        Require.That(double.IsInteger(value), $"{name} must be a whole number, got {Require.Text(value)}.");
        return Require.AtLeast((int)Math.Clamp(value, -1, int.MaxValue), least, name);
    }

    /// <summary>The rule that most of the papers use: a step that is short for the size of x.</summary>
    public bool IsShortStep(ReadOnlySpan<double> x, ReadOnlySpan<double> other) =>
        PaperTolerance is >= 0 and double limit && Math.Sqrt(Vec.SquaredDistance(x, other)) <= limit * Math.Max(1, Vec.Norm(x));
}
