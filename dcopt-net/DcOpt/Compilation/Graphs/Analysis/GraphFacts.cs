namespace DcOpt;

/// <summary>What the forms of a graph depend on. The graph may go on growing.</summary>
internal sealed class GraphFacts(Graph graph)
{
    // For each atom so far: what it is, or depends on.
    private readonly List<Contents> contents = [];

    [Flags]
    private enum Contents
    {
        Inputs = 0,
        LinearAtoms = 1,
        NonlinearAtoms = 2,
        Kinks = 4,
    }

    public Graph Graph => graph;

    public static bool IsKink(Op op) =>
        op is Op.Norm or Op.Max or Op.Sort || (op is Op.Apply apply && !apply.Term.Is(Traits.Differentiable));

    public static bool IsLinear(Op op) => op is Op.Hold or Op.Operator;

    /// <summary>Whether a form reads nothing but inputs, so that it is a sparse matrix as it stands.</summary>
    public bool IsStored(AffineForm form) => Of(form) == Contents.Inputs;

    /// <summary>Whether each row is a multiple of one entry of x, plus a constant.</summary>
    public bool IsOnEntries(AffineForm form) => form.IsSelection && IsStored(form);

    /// <summary>Whether the rows are distinct entries of x, as they are.</summary>
    public bool IsPartOfX(AffineForm form) =>
        form is { Weights: null, CommonWeight: 1, HasOffset: false } && IsOnEntries(form) && AreDistinct(form.Slots);

    public bool IsAffine(AffineForm form) => !Of(form).HasFlag(Contents.NonlinearAtoms);

    public bool HasKinks(AffineForm form) => Of(form).HasFlag(Contents.Kinks);

    public bool HasKinks(Atom atom) => Of(atom).HasFlag(Contents.Kinks);

    private static bool AreDistinct(int[]? slots)
    {
        if (slots is null)
            return true;
        var seen = new System.Collections.BitArray(slots.Max() + 1);
        foreach (int slot in slots)
        {
            if (seen[slot])
                return false;
            seen[slot] = true;
        }

        return true;
    }

    private Contents Of(AffineForm form)
    {
        Contents all = Contents.Inputs;
        for (int place = 0; place < form.Count;)
            all |= Of(graph.NextAtom(form, ref place));
        return all;
    }

    /// <summary>Atoms are judged in order, so those that an atom reads are known by then.</summary>
    private Contents Of(Atom atom)
    {
        while (contents.Count <= atom.Index)
        {
            Atom next = graph.Atoms[contents.Count];
            Contents own = next.Op is Op.Input ? Contents.Inputs
                : IsLinear(next.Op) ? Contents.LinearAtoms
                : Contents.NonlinearAtoms;
            foreach (AffineForm argument in next.Arguments)
                own |= Of(argument);
            contents.Add(IsKink(next.Op) ? own | Contents.Kinks : own);
        }

        return contents[atom.Index];
    }
}
