namespace DcOpt;

// What the engines for sums of prox terms ask.
internal sealed partial class Structure
{
    /// <summary>
    /// Whether the couplings are on linear maps and not all boxes, and they and P are convex up to a quadratic.
    /// </summary>
    public bool IsSumOfProxTerms => problem is { Opaque.IsEmpty: true, HasOnlyAffineMaps: true, ProximalTerm: null }
        && (problem.Couplings.Any(coupling => !coupling.IsBox) || (HasCouplings && HasSpectralPart))
        && problem.Couplings.All(coupling => double.IsFinite(coupling.Outer.WeakConvexity()))
        && double.IsFinite(problem.Simple.WeakConvexity())
        && SubtractedRows.Fit(problem);

    /// <summary>Whether a part of x has a prox that decomposes it, which inner solves would call too often.</summary>
    private bool HasSpectralPart => problem.Simple.Parts.Any(part => part.Prox.Core is ISpectralTerm);

    /// <summary>Whether all that is not smooth is norms and boxes, and a coupling has norms of blocks.</summary>
    public bool HasNormsOfBlocks => problem is { Subtracted.IsEmpty: true, Simple.NormBlock: > 0 }
        && problem.Couplings.All(coupling => coupling.Outer.NormBlock > 0)
        && problem.Couplings.Any(coupling => coupling is { Outer.NormBlock: > 1, Slope: > 0 });

    /// <summary>Whether there are bounds, and a function of the caller's that is more than a linear operator.</summary>
    public bool HasCallableUnderBounds => problem.Simple.Box is not null
        && problem.Smooth.Parts.Concat(problem.Subtracted.Parts).Select(part => part.Term)
            .Concat(problem.Couplings.Select(coupling => coupling.Term))
            .Append(problem.Simple.Core)
            .Any(term => term is not (null or IRowLoss) && term.Is(Traits.CallsBack));
}
