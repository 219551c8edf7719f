namespace DcOpt;

// Which terms may join. Each method changes nothing unless it succeeds.
internal sealed partial class PartwiseProx
{
    /// <summary>Takes in a bound term on entries that are in no part yet, or that are exactly one part.</summary>
    public bool TryAbsorb(double factor, Term term, int[] entries)
    {
        traits = null;
        if (owners[entries[0]] - 1 is >= 0 and int known)
            return entries.SequenceEqual(parts[known].Entries) && parts[known].Prox.TryAbsorb(factor, term);
        if (Array.Exists(entries, j => owners[j] > 0) || rest.TryRestrict(entries, factor, term) is not { } prox)
            return false;
        Add(new(entries, prox));
        return true;
    }

    /// <summary>Takes in a bound penalty or box on all entries, if every part can take its share.</summary>
    public bool TryAbsorbEntrywise(double factor, Term term)
    {
        ProxPart widerRest = rest.Copy();
        List<Part> wider = parts.ConvertAll(part => part with { Prox = part.Prox.Copy() });
        Limits? limits = (term as IBox)?.AsBox(Size);
        bool TryShare(Part part) => limits is not null
            ? part.Prox.TryAbsorbShare(limits, part.Entries)
            : term is IEntrywisePenalty { Penalty: var each } && part.Prox.TryAbsorbShare(factor, each, part.Entries);
        if (!wider.TrueForAll(TryShare) || !widerRest.TryAbsorb(factor, term))
            return false;
        (rest, traits) = (widerRest, null);
        parts.Clear();
        parts.AddRange(wider);
        return true;
    }
}
