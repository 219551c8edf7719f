namespace DcOpt;

/// <summary>What a method knows beyond x that a certificate may use.</summary>
internal class Evidence
{
    /// <summary>One for each row of the couplings.</summary>
    public virtual ReadOnlySpan<double> Multipliers => [];

    /// <summary>A subgradient of g to try if the usual one fails; it is verified through the prox of g.</summary>
    public virtual ReadOnlySpan<double> SubtractedSlope => [];

    /// <summary>The same for terms on maps: a slope for each of the <see cref="SubtractedRows"/>.</summary>
    public virtual ReadOnlySpan<double> SubtractedMultipliers => [];

    /// <summary>The points whose gradients cancel, for a method that is certified by those; otherwise null.</summary>
    public virtual GradientSamples? Samples => null;

    /// <summary>
    /// A convex combination of subgradients of f and the opaque terms at points near x, and the error of
    /// their linearisations at x. Empty if there is none.
    /// </summary>
    public virtual ReadOnlySpan<double> Aggregate(out double error)
    {
        error = 0;
        return [];
    }

    /// <summary>Gives the sensitivity of the gradient where the Hessian is at hand, which saves probing.</summary>
    public virtual bool TrySensitivity(Span<double> sensitivity) => false;
}

/// <summary>Multipliers that no running method stands behind.</summary>
internal sealed class StoredEvidence(double[] multipliers) : Evidence
{
    public Span<double> Values => multipliers;

    public override ReadOnlySpan<double> Multipliers => multipliers;
}
