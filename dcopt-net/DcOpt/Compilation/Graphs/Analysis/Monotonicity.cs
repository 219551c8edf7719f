namespace DcOpt;

/// <summary>A form of a model, with the trend of the model in it, or in the term that it goes into.</summary>
internal readonly record struct Root(AffineForm Rows, Trend Trend, Term? Outer = null);

/// <summary>
/// The signs of the adjoints: how what is to be kept small moves as each slot rises. A convex kink where it rises stays
/// a convex kink of the model, and one where it falls becomes concave (Grant, Boyd and Ye 2006).
/// </summary>
internal sealed class Monotonicity
{
    private readonly GraphFacts facts;
    private readonly Trend[] trends;

    // The same, without the uses that smooth a kink away, as the square of max(u, 0) does.
    private readonly Trend[] sharpTrends;

    /// <param name="facts">The facts of the graph.</param>
    /// <param name="roots">The forms of the model.</param>
    /// <param name="bounds">The bounds on the variables.</param>
    public Monotonicity(GraphFacts facts, IReadOnlyList<Root> roots, Limits? bounds)
    {
        this.facts = facts;
        Atoms = facts.Graph.Reachable(roots.Select(root => root.Rows));
        Ranges = new(facts.Graph, Atoms, bounds);
        trends = new Trend[facts.Graph.SlotCount];
        sharpTrends = new Trend[trends.Length];
        foreach (var (rows, trend, outer) in roots)
            Pass(rows, row => outer is null ? trend : trend.Times(TrendOf(outer, rows, row)));
        foreach (Atom atom in Enumerable.Reverse(Atoms).Where(atom => atom.Arguments.Any(facts.HasKinks)))
            PassThrough(atom);
    }

    public List<Atom> Atoms { get; }

    public Ranges Ranges { get; }

    /// <summary>The trend in a value of a kinked atom; none if the model does not feel the kink.</summary>
    public Trend At(int slot) => sharpTrends[slot] == Trend.None ? Trend.None : trends[slot];

    /// <summary>An edge of the domain that the argument is pushed toward pushes back, as a constraint would.</summary>
    private static Trend Through(Op op, Trend outer, Interval argument)
    {
        Trend trend = outer.Times(Profiles.TrendOf(op, argument));
        Interval domain = Profiles.DomainOf(op);
        bool meetsEdge = trend == Trend.Rises ? argument.Lower < domain.Lower : argument.Upper > domain.Upper;
        return meetsEdge && trend != Trend.None ? Trend.Either : trend;
    }

    private void PassThrough(Atom atom)
    {
        AffineForm first = atom.Argument, last = atom.Arguments[^1];
        Trend Own(int entry) => trends[atom.First + entry];
        Trend any = Enumerable.Range(0, atom.Size).Aggregate(Trend.None, (all, entry) => all | Own(entry));
        switch (atom.Op)
        {
            case Op.Hold:
                Pass(first, Own);
                break;
            case Op.Unary or Op.Power:
                Pass(first, row => Through(atom.Op, Own(row), Ranges.Of(first, row)), isSharp: !SmoothsKinks(atom));
                break;
            case Op.Product:
                Pass(first, row => Own(row).Times(Ranges.Of(last, row).Sign));
                Pass(last, row => Own(row).Times(Ranges.Of(first, row).Sign));
                break;
            case Op.Max { Width: var width }:
                Pass(first, row => Own(row / width));
                break;
            case Op.Norm { Width: var width }:
                Pass(first, row => Own(row / width).Times(Ranges.Of(first, row).Sign));
                break;
            case Op.Sort { What: Ordered.Entries }:
                Pass(first, _ => any);
                break;
            case Op.Apply { Term: var term }:
                Pass(first, row => any.Times(TrendOf(term, first, row)));
                break;
            case Op.Operator { Matrix: { HasColumns: true } matrix }:
                var pulled = new Trend[matrix.Columns];
                foreach (var (row, column, value) in matrix.Entries())
                    pulled[column] |= Own(row).Times(Trends.OfSlope(value));
                Pass(first, row => pulled[row]);
                break;
            default:
                Array.ForEach(atom.Arguments, argument => Pass(argument, _ => any.Times(Trend.Either)));
                break;
        }
    }

    private Trend TrendOf(Term term, AffineForm argument, int row)
    {
        if (term.Is(Traits.Increasing))
            return Trend.Rises;
        return term.Is(Traits.SignFree | Traits.Shrinking) ? Ranges.Of(argument, row).Sign : Trend.Either;
    }

    /// <summary>
    /// Whether the argument is zero at its kinks, where the function is flat or infinite, so that no kink is left.
    /// </summary>
    private bool SmoothsKinks(Atom atom)
    {
        if (atom.Op is not (Op.Power { Exponent: > 1 or < 0 } or Op.Unary { Function: Elementary.Log }))
            return false;
        if (Pick.From(facts.Graph, atom.Argument) is not { Op: Op.Norm or Op.Max { Width: 2 } } pick)
            return false;
        if (pick.Op is Op.Norm)
            return !pick.Form.HasOffset;
        AffineForm pieces = pick.Atom.Argument;
        bool IsZeroOn(int row, int piece) =>
            pieces.Length(piece) == 0 && pick.Form.Weight(row) * pieces.Offset(piece) + pick.Form.Offset(row) == 0;
        return Enumerable.Range(0, pick.Size)
            .All(row => IsZeroOn(row, 2 * pick.Entry(row)) || IsZeroOn(row, 2 * pick.Entry(row) + 1));
    }

    private void Pass(AffineForm form, Func<int, Trend> trendInRow, bool isSharp = true)
    {
        if (!facts.HasKinks(form))
            return;
        for (int row = 0; row < form.Size; row++)
        {
            Trend outer = trendInRow(row);
            for (int place = form.Start(row); place < form.Start(row + 1); place++)
            {
                Trend trend = outer.Times(Trends.OfSlope(form.Weight(place)));
                trends[form.Slot(place)] |= trend;
                sharpTrends[form.Slot(place)] |= isSharp ? trend : Trend.None;
            }
        }
    }
}
