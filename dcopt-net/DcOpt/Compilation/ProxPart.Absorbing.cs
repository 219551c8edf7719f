namespace DcOpt;

// Which terms share a prox.
internal sealed partial class ProxPart
{
    /// <summary>Takes a bound term in if the prox stays exact. Otherwise nothing changes.</summary>
    public bool TryAbsorb(double factor, Term term)
    {
        if (Partwise is { } partwise)
            return TryAbsorbIntoParts(partwise, factor, term);
        if (EntrywisePenaltyOf(term) is { } penalty && term.Is(Traits.Norm))
            return TryAbsorbL1(factor, penalty.Lam) || TryAbsorbIntoCore(factor, term);
        if ((term as IBox)?.AsBox(size) is { } limits)
            return TryAbsorbBox(limits);
        return TryAbsorbIntoCore(factor, term);
    }

    private bool TryAbsorbIntoParts(PartwiseProx partwise, double factor, Term term)
    {
        if (!partwise.TryAbsorbEntrywise(factor, term))
            return false;
        Box = Limits.Intersect(Box, (term as IBox)?.AsBox(size));
        return true;
    }

    private bool TryAbsorbL1(double factor, Values weights)
    {
        if (!WeightedL1.SharesProxWith(core))
            return false;
        l1 = l1.Plus(factor, weights, size);
        return true;
    }

    private bool TryAbsorbBox(Limits limits)
    {
        Limits both = Limits.Intersect(Box, limits)!;
        if (both.IsEmpty || (core is not null && !core.AcceptsBox(both)))
            return false;
        Box = both;
        return true;
    }

    /// <summary>A second term can join the core only if one of the two is a set that the other's prox allows.</summary>
    private bool TryAbsorbIntoCore(double factor, Term term)
    {
        Term? joined = core is null ? term : core.Within(term, Box) ?? term.Within(core, Box);
        if (joined is null || !CanBeCore(joined))
            return false;

        // The weight of a set means nothing, so it does not replace that of a penalty.
        if (core is null || !term.Is(Traits.Set))
            weight = factor;
        core = joined;
        entrywise = EntrywisePenaltyOf(joined);
        return true;
    }

    /// <summary>Soundness is asked last, since finding out may cost a prox.</summary>
    private bool CanBeCore(Term term) =>
        term.Is(Traits.Prox)
        && (Box is null || term.AcceptsBox(Box))
        && (l1.IsAbsent || WeightedL1.SharesProxWith(term))
        && term.IsProxSound();
}
