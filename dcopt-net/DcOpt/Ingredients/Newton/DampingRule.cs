namespace DcOpt;

/// <summary>How the damping of a Newton model follows the line searches. It is relative to the diagonal.</summary>
internal sealed class DampingRule
{
    // A full step divides the damping by this.
    private const double Decrease = 10;

    public double Initial { get; init; }

    /// <summary>Full steps take the damping no lower than this.</summary>
    public double Least { get; init; }

    /// <summary>A step shorter than this multiple of the model's counts as short.</summary>
    public required double ShortStep { get; init; }

    public required Increase AfterShortStep { get; init; }

    /// <summary>After a search that found no better point. The run ends once this reaches its cap.</summary>
    public required Increase AfterFailure { get; init; }

    /// <summary>The damping after a step of this length, which is 0 if the search failed.</summary>
    public double Next(double damping, double length)
    {
        if (length == 0)
            return AfterFailure.Apply(damping);
        if (length >= 1)
            return Math.Max(damping / Decrease, Least);
        return length < ShortStep ? AfterShortStep.Apply(damping) : damping;
    }

    public bool IsExhausted(double damping) => damping >= AfterFailure.AtMost;

    /// <summary>A multiplication by a factor, kept within limits.</summary>
    public readonly record struct Increase(double Factor, double AtLeast = 0, double AtMost = double.PositiveInfinity)
    {
        public double Apply(double damping) => Math.Clamp(Factor * damping, AtLeast, AtMost);
    }
}
