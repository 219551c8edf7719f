namespace DcOpt;

/// <summary>
/// Proves forms convex by the composition rules of disciplined convex programming (Grant, Boyd and Ye 2006). A bend is
/// the trend of the slope: it rises for a convex function, falls for a concave one, and is none for an affine one.
/// </summary>
internal sealed class Curvature
{
    private readonly Dictionary<Atom, Trend> bends = [];
    private readonly Graph graph;
    private readonly Ranges ranges;

    private Curvature(Graph graph, List<Atom> atoms, Limits? bounds)
    {
        this.graph = graph;
        ranges = new(graph, atoms, bounds);
    }

    /// <summary>Whether every row is known to be convex within the bounds on the variables.</summary>
    public static bool IsConvex(Graph graph, AffineForm form, Limits? bounds)
    {
        List<Atom> atoms = graph.Reachable(form);
        var curvature = new Curvature(graph, atoms, bounds);
        foreach (Atom atom in atoms)
        {
            curvature.bends[atom] = curvature.Of(atom);
            if (curvature.bends[atom] == Trend.Either)
                return false;
        }

        return !curvature.Of(form, _ => Trend.Rises).HasFlag(Trend.Falls);
    }

    /// <summary>One bend for all values of an atom.</summary>
    private Trend Of(Atom atom)
    {
        if (atom.Op is Op.Input)
            return Trend.None;
        AffineForm argument = atom.Argument;
        Interval Range(int row) => ranges.Of(argument, row);
        return atom.Op switch
        {
            Op.Hold => Of(argument, _ => Trend.Rises),
            Op.Operator => Of(argument, _ => Trend.Either),
            Op.Max => Trend.Rises | Of(argument, _ => Trend.Rises),
            Op.Norm => Trend.Rises | Of(argument, row => Range(row).Sign),
            Op.Unary or Op.Power => Profiles.BendOf(atom.Op, () => ranges.Of(argument, 0, argument.Size))
                | Of(argument, row => Profiles.TrendOf(atom.Op, Range(row))),
            Op.Apply { Term: var term } when term.Is(Traits.Convex) =>
                Trend.Rises | Of(argument, _ => term.Is(Traits.Increasing) ? Trend.Rises : Trend.Either),
            _ => Trend.Either,
        };
    }

    /// <summary>The bend that the rows give a function which has these trends in them.</summary>
    private Trend Of(AffineForm form, Func<int, Trend> trendInRow)
    {
        if (graph.AtomsIn(form).All(atom => bends[atom] == Trend.None))
            return Trend.None;
        Trend all = Trend.None;
        for (int row = 0; row < form.Size && all != Trend.Either; row++)
        {
            Trend own = Trend.None;
            for (int place = form.Start(row); place < form.Start(row + 1); place++)
                own |= bends[graph.AtomOf(form.Slot(place))].Times(Trends.OfSlope(form.Weight(place)));
            all |= own == Trend.None ? own : own.Times(trendInRow(row));
        }

        return all;
    }
}
