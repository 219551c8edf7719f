namespace DcOpt;

/// <summary>Replaces atoms of a graph. Whatever depends on them is built anew, and the rest is shared.</summary>
internal sealed class Rewriter(Graph graph)
{
    // A replacement with longer rows is held in slots, since each use would copy them.
    private const int LongestCopiedRow = 8;

    private readonly Dictionary<Atom, AffineForm> replacements = [];

    /// <summary>Asks for the replacement of each atom, given its new arguments. Null keeps the operation.</summary>
    public void Visit(List<Atom> atoms, Func<Atom, AffineForm[], AffineForm?> replace)
    {
        foreach (Atom atom in atoms.Where(atom => atom.Op is not Op.Input))
        {
            Workers.CheckpointAt(atom.Index);
            AffineForm[] arguments = Array.ConvertAll(atom.Arguments, Substitute);
            AffineForm? form = replace(atom, arguments);
            if (form is null && arguments.SequenceEqual(atom.Arguments))
                continue;
            form ??= graph.Apply(atom.Op, arguments);
            bool isLong = form.Count > (long)LongestCopiedRow * form.Size;
            replacements[atom] = isLong ? graph.Apply(new Op.Hold(), form) : form;
        }
    }

    /// <summary>The form with the replacements so far in it; the same object if it has none.</summary>
    public AffineForm Substitute(AffineForm form)
    {
        if (replacements.Count == 0 || !graph.AtomsIn(form).Any(replacements.ContainsKey))
            return form;
        if (Pick.From(graph, form) is { IsWhole: true } whole)
            return whole.With(replacements[whole.Atom]);
        var writer = new FormWriter(form.Size, form.Count);
        Atom atom = graph.Atoms[0];
        AffineForm? replacement = null;
        for (int row = 0; row < form.Size; row++)
        {
            for (int place = form.Start(row); place < form.Start(row + 1); place++)
            {
                int slot = form.Slot(place);
                if (!atom.Owns(slot))
                {
                    atom = graph.AtomOf(slot);
                    replacement = replacements.GetValueOrDefault(atom);
                }

                if (replacement is null)
                    writer.Add(slot, form.Weight(place));
                else
                    writer.Add(replacement, slot - atom.First, form.Weight(place));
            }

            writer.AddOffset(form.Offset(row)).EndRow();
        }

        return writer.Finish();
    }
}
