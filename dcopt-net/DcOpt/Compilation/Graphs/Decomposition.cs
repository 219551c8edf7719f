namespace DcOpt;

/// <summary>A model as terms and sets of the catalogue on forms of its graph. The forms may still hold kinks.</summary>
internal sealed record Decomposition(
    PieceSum Objective,
    IReadOnlyList<RowSet> Bounds,
    IReadOnlyList<RowSet> Rows,
    IReadOnlyList<SetRows> Sets,
    IReadOnlyList<(PieceSum Sum, int Origin)> Inequalities)
{
    /// <summary>All its forms but the bounds.</summary>
    public IEnumerable<Root> Roots
    {
        get
        {
            foreach (PieceSum sum in Inequalities.Select(inequality => inequality.Sum).Prepend(Objective))
            {
                yield return new(sum.Rest, Trend.Rises);
                foreach (Piece piece in sum.Pieces)
                    yield return new(piece.Rows, piece.Weight > 0 ? Trend.Rises : Trend.Falls, piece.Outer);
            }

            foreach (RowSet set in Rows)
                yield return new(set.Rows, set.IsEquality ? Trend.Either : Trend.Rises);
            foreach (Piece piece in Sets.Select(set => set.Piece))
                yield return new(piece.Rows, Trend.Rises, piece.Outer);
        }
    }

    public static Decomposition Of(GraphFacts facts, GraphModel model, bool subtractsCurvedKinks)
    {
        var splitter = new SumSplitter(facts, subtractsCurvedKinks);
        PieceSum objective = splitter.Split(model.Objective, Rulebook.Kinks);
        var sorter = new ConstraintSorter(facts, model, splitter.Domains, facts.HasKinks(model.Objective));
        List<RowSet> bounds = [.. sorter.Bounds];
        List<(PieceSum, int)> inequalities = [];
        foreach (RowSet row in sorter.Inequalities)
        {
            var own = new SumSplitter(facts, subtractsCurvedKinks);
            inequalities.Add((own.Split(row.Rows, Rulebook.Kinks), row.Origins[0]));
            bounds.AddRange(own.Domains.Select(entries => RowSet.Added(entries.Times(-1))));
        }

        return new(objective, bounds, sorter.Rows, sorter.Sets, inequalities);
    }

    public Decomposition Mapped(Func<AffineForm, AffineForm> map) => new(
        Objective.Mapped(map),
        Bounds,
        [.. Rows.Select(set => set with { Rows = map(set.Rows) })],
        [.. Sets.Select(set => set with { Piece = set.Piece with { Rows = map(set.Piece.Rows) } })],
        [.. Inequalities.Select(inequality => (inequality.Sum.Mapped(map), inequality.Origin))]);
}
