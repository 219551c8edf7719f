namespace DcOpt;

// The same terms with some of their sets replaced, for a search that fixes a choice.
internal sealed partial class ProxPart
{
    /// <summary>
    /// The same in another box, with the prox of each part replaced. A part that is left with bounds alone is given
    /// up, so the box must hold those.
    /// </summary>
    public ProxPart WithParts(Func<PartwiseProx.Part, ProxPart> replace, Limits otherBox)
    {
        ProxPart rest = Partwise!.Rest.With(Partwise.Rest.Core, otherBox);
        PartwiseProx.Part[] kept =
        [
            .. Parts.Select(part => part with { Prox = replace(part) })
                .Where(part => part.Prox is not { Core: null, IsSet: true }),
        ];
        return kept.Length == 0 ? rest : new(size, otherBox) { core = PartwiseProx.Of(size, rest, kept), weight = 1 };
    }
}

internal sealed partial class PartwiseProx
{
    /// <summary>A bound term with these parts.</summary>
    public static PartwiseProx Of(int size, ProxPart rest, Part[] parts)
    {
        var partwise = (PartwiseProx)new PartwiseProx(size, rest).Bind(new(new Shape(size)));
        foreach (Part part in parts)
            partwise.Add(part);
        return partwise;
    }

    private void Add(Part part)
    {
        parts.Add(part);
        foreach (int j in part.Entries)
            owners[j] = parts.Count;
        Vec.Grow(ref argument, part.Entries.Length);
        Vec.Grow(ref second, part.Entries.Length);
        Vec.Grow(ref result, part.Entries.Length);
    }
}
