namespace DcOpt;

/// <summary>An interval for each slot, by interval arithmetic from the bounds on the variables (Moore 1966).</summary>
/// <param name="graph">The graph.</param>
/// <param name="atoms">The atoms that are wanted, with all that they read, in order.</param>
/// <param name="bounds">The bounds on the first slots, which are the variables.</param>
internal sealed class Ranges(Graph graph, List<Atom> atoms, Limits? bounds)
{
    private Interval[]? slots;

    /// <summary>All are found at the first question, since many models raise none.</summary>
    public Interval this[int slot] => (slots ?? FindAll())[slot];

    public Interval Of(AffineForm form, int row)
    {
        var sum = new Interval(form.Offset(row), form.Offset(row));
        for (int place = form.Start(row); place < form.Start(row + 1); place++)
            sum += form.Weight(place) * this[form.Slot(place)];
        return sum;
    }

    /// <summary>An interval that holds so many rows.</summary>
    public Interval Of(AffineForm form, int first, int count)
    {
        Interval hull = Of(form, first);
        for (int row = first + 1; row < first + count; row++)
            hull = hull.Hull(Of(form, row));
        return hull;
    }

    private Interval[] FindAll()
    {
        slots = new Interval[graph.SlotCount];
        foreach (Atom atom in atoms)
        {
            for (int entry = 0; entry < atom.Size; entry++)
                slots[atom.First + entry] = Of(atom, entry);
        }

        return slots;
    }

    private Interval Bounds(int slot) =>
        slot < bounds?.Lower.Length ? Interval.Between(bounds.Lower[slot], bounds.Upper[slot]) : Interval.Everything;

    private Interval Of(Atom atom, int entry) => atom.Op switch
    {
        Op.Input => Bounds(atom.First + entry),
        Op.Hold => Of(atom.Argument, entry),
        Op.Unary or Op.Power => Profiles.RangeOf(atom.Op, Of(atom.Argument, entry)),
        Op.Product => Of(atom.Argument, entry) * Of(atom.Arguments[1], entry),
        Op.Max { Width: var width } => Largest(atom.Argument, entry * width, width),
        Op.Norm or Op.Sort { What: Ordered.SingularValues } => Interval.NonNegative,
        Op.Apply { Term: var term } when term.Is(Traits.Norm) || term is ScalarPenalty => Interval.NonNegative,
        _ => Interval.Everything,
    };

    private Interval Largest(AffineForm form, int first, int count)
    {
        Interval largest = Of(form, first);
        for (int row = first + 1; row < first + count; row++)
        {
            Interval next = Of(form, row);
            largest = new(Math.Max(largest.Lower, next.Lower), Math.Max(largest.Upper, next.Upper));
        }

        return largest;
    }
}
