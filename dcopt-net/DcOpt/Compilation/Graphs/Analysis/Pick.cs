namespace DcOpt;

/// <summary>A form whose every row is a multiple of one value of the same atom, plus a constant.</summary>
internal sealed record Pick(Graph Graph, Atom Atom, AffineForm Form)
{
    public Op Op => Atom.Op;

    public int Size => Form.Size;

    /// <summary>Whether the rows are all values of the atom, in order.</summary>
    public bool IsWhole => Form.IsRun && Size == Atom.Size;

    /// <summary>Whether every weight is positive.</summary>
    public bool IsPositive => Form.Weights?.All(weight => weight > 0) ?? Form.CommonWeight > 0;

    /// <summary>The sizes of the weights; a single number if they are equal.</summary>
    public Values Magnitudes => Form.Weights is { } weights
        ? Values.Compact(Array.ConvertAll(weights, Math.Abs))
        : Math.Abs(Form.CommonWeight);

    /// <summary>The sign of the first weight.</summary>
    public int Sign => Math.Sign(Form.Weight(0));

    /// <summary>The number of entries of an argument behind one value, for an atom that works block by block.</summary>
    public int Width => Atom.Argument.Size / Atom.Size;

    public static Pick? From(Graph graph, AffineForm form)
    {
        if (!form.IsSelection || form.Size == 0)
            return null;
        Atom atom = graph.AtomOf(form.Slot(0));
        return atom.Owns(form.SlotRange.Least) && atom.Owns(form.SlotRange.Greatest) ? new(graph, atom, form) : null;
    }

    /// <summary>Which of the atom's values a row has.</summary>
    public int Entry(int row) => Form.Slot(row) - Atom.First;

    /// <summary>The blocks of an argument that lie behind the rows.</summary>
    public AffineForm Argument(int which = 0)
    {
        AffineForm whole = Atom.Arguments[which];
        if (Form.IsRun)
            return whole.Slice(Entry(0) * Width, Size * Width);
        return Graph.Gather(whole, Indices.OfBlocks(Indices.Each(Size, Entry), Width));
    }

    /// <summary>The same multiples and constants on other values, one for each row.</summary>
    public AffineForm With(AffineForm values)
    {
        AffineForm scaled = Form.Weights is null ? values.Times(Form.CommonWeight) : values.Times(Form.Weights);
        return scaled.Plus(Form.Constants());
    }

    /// <summary>The rows whose weights have this sign; null if there is none.</summary>
    public Pick? WithSign(int sign)
    {
        if (Form.Weights is not { } weights)
            return Form.CommonWeight * sign > 0 ? this : null;
        int[] rows = Indices.Where(Size, row => weights[row] * sign > 0);
        return rows.Length == 0 ? null : this with { Form = Form.Gather(rows) };
    }
}
