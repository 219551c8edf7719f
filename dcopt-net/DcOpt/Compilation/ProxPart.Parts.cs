namespace DcOpt;

// Terms on parts of x, which a PartwiseProx holds as the core.
internal sealed partial class ProxPart
{
    /// <summary>The parts of x that have a prox of their own, if there are any.</summary>
    public IReadOnlyList<PartwiseProx.Part> Parts => Partwise?.Parts ?? [];

    private PartwiseProx? Partwise => core as PartwiseProx;

    /// <inheritdoc cref="PartwiseProx.LevelUnits"/>
    public void LevelUnits(Span<double> measured, VariableLayout? layout) => Partwise?.LevelUnits(measured, layout);

    public ProxPart Copy() => Weighted(1);

    /// <summary>Takes in a bound term of these entries if the prox stays exact. Otherwise nothing changes.</summary>
    public bool TryAbsorb(double factor, Term term, int[] entries)
    {
        if (Partwise is { } held)
            return held.TryAbsorb(factor, term, entries);
        if (!IsSeparable)
            return false;
        var partwise = (PartwiseProx)new PartwiseProx(size, Copy()).Bind(new(new Shape(size)));
        if (!partwise.TryAbsorb(factor, term, entries))
            return false;
        (core, weight) = (partwise, 1);
        (entrywise, l1) = (null, default);
        return true;
    }

    /// <summary>This separable sum on some entries, with a further term of those; null if they share no prox.</summary>
    public ProxPart? TryRestrict(int[] entries, double factor, Term term)
    {
        var part = new ProxPart(entries.Length);
        bool isShared = (Box is null || part.TryAbsorbShare(Box, entries))
            && part.TryAbsorb(factor, term)
            && (entrywise is null || part.TryAbsorbShare(weight, entrywise, entries))
            && (l1.IsAbsent || part.TryAbsorbShare(1, new L1(l1.Weights), entries));
        return isShared ? part : null;
    }

    /// <summary>Takes in the bounds that a larger x has at these entries.</summary>
    public bool TryAbsorbShare(Limits limits, int[] entries)
    {
        var share = new Limits(entries.Gather(limits.Lower), entries.Gather(limits.Upper));
        return share.IsEverything || TryAbsorbBox(share);
    }

    /// <summary>Takes in the penalty that a larger x has at these entries.</summary>
    public bool TryAbsorbShare(double factor, ScalarPenalty penalty, int[] entries)
    {
        Values lam = penalty.Lam.IsScalar ? penalty.Lam : entries.Gather(penalty.Lam.Span);
        if (!lam.Span.ContainsAnyExcept(lam[0]))
            lam = lam[0];
        bool isAbsent = lam.IsScalar && lam[0] == 0;
        return isAbsent || TryAbsorb(factor, penalty.WithLam(lam).Bind(new(core?.Shape ?? new Shape(size))));
    }
}
