namespace DcOpt;

// What the engine for kinks asks.
internal sealed partial class Structure
{
    /// <summary>Whether every term has a subgradient or is a set, and none on a map is infinitely steep.</summary>
    public bool HasSubgradients { get; } = HasSubgradientsThroughout(problem);

    /// <inheritdoc cref="HasSubgradients"/>
    public static bool HasSubgradientsThroughout(Problem problem) =>
        IsSetOrHasGradient(problem.Simple)
        && Array.TrueForAll(problem.Couplings, each => IsSetOrHasGradient(each.Outer) && !each.HasUnboundedMultipliers);

    private static bool IsSetOrHasGradient(ProxPart prox) => prox.Parts.Count > 0
        ? prox.Parts.All(part => IsSetOrHasGradient(part.Prox))
        : prox.IsSeparable || prox.Core!.Is(Traits.Set) || prox.Core.Is(Traits.Gradient);
}
