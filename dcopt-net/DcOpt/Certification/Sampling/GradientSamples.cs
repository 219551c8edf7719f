namespace DcOpt;

/// <summary>Points near x, and the weights under which a method claims that the gradients there cancel.</summary>
internal abstract class GradientSamples(ExactPenalty penalty)
{
    /// <summary>The function whose gradients they are.</summary>
    public ExactPenalty Penalty { get; } = penalty;

    public abstract int Count { get; }

    public abstract ReadOnlySpan<double> Point(int i);

    public abstract double Weight(int i);
}

/// <summary>What a certificate from samples states beside its residuals.</summary>
/// <param name="Radius">How far the samples lie from x at most, as a share of each entry's size.</param>
/// <param name="Tolerance">The relative tolerance, if finite differences have loosened it.</param>
internal readonly record struct SampledClaim(double Radius, double? Tolerance);
