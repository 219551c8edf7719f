namespace DcOpt;

/// <summary>The subtracted terms with kinks, each as a convex term with a prox on an affine map.</summary>
internal static class SubtractedRows
{
    /// <summary>Whether every subtracted term is differentiable or has that form.</summary>
    public static bool Fit(Problem problem) => Array.TrueForAll(problem.Subtracted.Parts, part => Fits(part.Term));

    /// <summary>The terms with kinks, for a problem that they <see cref="Fit"/>.</summary>
    public static Coupling[] Of(Problem problem)
    {
        List<Coupling> couplings = [];
        int offset = 0;
        foreach (var (weight, term) in problem.Subtracted.Parts)
        {
            if (term.Is(Traits.Differentiable))
                continue;
            Map map = (term as IComposite)?.Map ?? new IdentityMap().Bind(problem.Binding);
            couplings.Add(new(term.Name, map, term.OuterOrSelf(), weight, -1, offset));
            offset = checked(offset + couplings[^1].Size);
        }

        return [.. couplings];
    }

    private static bool Fits(Term term)
    {
        Term outer = term.OuterOrSelf();
        bool hasProx = outer.Is(Traits.Prox | Traits.Convex) && !outer.Is(Traits.CallsBack) && outer.IsProxSound();
        return term.Is(Traits.Differentiable) || (hasProx && term is not IComposite { Map.IsAffine: false });
    }
}
