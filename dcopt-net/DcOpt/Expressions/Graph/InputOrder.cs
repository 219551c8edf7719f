namespace DcOpt;

/// <summary>The inputs of a graph whose values, one after another, are x.</summary>
internal sealed class InputOrder
{
    private readonly Dictionary<Atom, int> firstColumns = [];

    // So many entries of x lie in the slot of the same number.
    private readonly int leadingSize;

    public InputOrder(Graph graph, IReadOnlyList<Atom> inputs)
    {
        Graph = graph;
        Inputs = inputs;
        foreach (Atom input in inputs)
        {
            firstColumns[input] = Size;
            if (leadingSize == Size && input.First == Size)
                leadingSize += input.Size;
            Size += input.Size;
        }
    }

    public Graph Graph { get; }

    public IReadOnlyList<Atom> Inputs { get; }

    /// <summary>The number of entries of x.</summary>
    public int Size { get; }

    /// <summary>That of the only input, if it is an array; otherwise x is a vector.</summary>
    public Shape Shape => Inputs is [{ Op: Op.Input { Shape: { Rank: > 0 } own } }] ? own : new(Size);

    /// <summary>x itself.</summary>
    public AffineForm Entries => field ??= leadingSize == Size
        ? AffineForm.OfSlots(0, Size)
        : AffineForm.Concatenate([.. Inputs.Select(input => input.Output)]);

    /// <summary>The entry of x that holds the first value of an input.</summary>
    public int FirstColumn(Atom input) => firstColumns[input];

    /// <summary>The entry of x in a slot of an input.</summary>
    public int Column(int slot)
    {
        if (slot < leadingSize)
            return slot;
        Atom input = Graph.AtomOf(slot);
        return firstColumns[input] + slot - input.First;
    }

    /// <summary>The column, less the first, of each entry of a form that reads only inputs. It may be shared.</summary>
    public int[] Columns(AffineForm form, int first = 0)
    {
        if (form.Slots is { } slots && first == 0 && leadingSize == Size)
            return slots;
        int[] columns = new int[form.Count];
        for (int place = 0; place < columns.Length; place++)
            columns[place] = Column(form.Slot(place)) - first;
        return columns;
    }

    /// <summary>Whether a form, seen in this shape, is x itself.</summary>
    public bool IsX(AffineForm form, Shape shape) =>
        form.Size == Size && form.IsSameAs(Entries) && (shape.Rank < 2 || Shape.Extents.SequenceEqual(shape.Extents));
}
