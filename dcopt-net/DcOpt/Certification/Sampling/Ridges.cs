namespace DcOpt;

/// <summary>Concave kinks. Gradients cancel across one as they do at a minimum, so they prove less there.</summary>
internal static class Ridges
{
    /// <summary>Whether every kink of the problem is known to be a convex one.</summary>
    public static bool AreRuledOut(Problem problem) =>
        problem.Smooth.Parts.All(part => !part.Term.MayHaveKinks() || (part.Weight > 0 && part.Term.Is(Traits.Convex)))
        && problem.Opaque.All(Traits.ConvexKinks)
        && problem.Subtracted.All(Traits.Differentiable)
        && problem.Simple.Core?.Is(Traits.Convex) != false
        && problem.Couplings.All(coupling => coupling.Outer.IsConvex && HasNoRidge(coupling));

    private static bool HasNoRidge(Coupling coupling) =>
        coupling.Map.IsAffine || (coupling.Map.IsSmooth && !coupling.Map.MayHaveKinks);
}
