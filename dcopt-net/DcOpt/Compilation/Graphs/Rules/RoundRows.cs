namespace DcOpt;

/// <summary>Rows that compare the norms of blocks with constant radii, in either spelling: balls and spheres.</summary>
/// <param name="Written">The rows as they were written.</param>
/// <param name="Blocks">The blocks.</param>
/// <param name="Radii">The radius of each block.</param>
/// <param name="Smooth">The rows with squares in place of norms, and the same gradient where they vanish.</param>
internal sealed record RoundRows(RowSet Written, AffineForm Blocks, Values Radii, Func<AffineForm> Smooth)
{
    private int Width => Blocks.Size / Written.Size;

    public static RoundRows? Find(GraphFacts facts, RowSet set)
    {
        Graph graph = facts.Graph;
        AffineForm rows = set.IsEquality && set.Rows.Offset(0) > 0 ? set.Rows.Times(-1) : set.Rows;
        if (rows.IsConstant || facts.IsAffine(rows) || rows.AllOffsets().Any(offset => offset >= 0))
            return null;
        if (Pick.From(graph, rows) is { Op: Op.Norm { Width: > 1 }, IsPositive: true } norm)
        {
            AffineForm blocks = norm.Argument();
            double[] radii = Indices.Each(set.Size, row => -rows.Offset(row) / rows.Weight(row));
            AffineForm Squared() => graph.Apply(new Op.Power(2), blocks).SumBlocks(norm.Width)
                .Times(Indices.Each(set.Size, row => rows.Weight(row) / (2 * radii[row])))
                .Plus(rows.Constants(), 0.5);
            return new(set, blocks, Values.Compact(radii), Squared);
        }

        if (Squares.Roots(graph, rows) is not { } roots || roots.Size == set.Size)
            return null;
        ScaledRows scaled = ScaledRows.Of(facts, roots);
        (roots, double scale) = scaled.Scales is { IsScalar: true } ? (scaled.Rows, scaled.Scale(0)) : (roots, 1);
        double[] lengths = Indices.Each(set.Size, row => Math.Sqrt(-rows.Offset(row)) / Math.Abs(scale));
        return new(set, roots, Values.Compact(lengths), () => set.Rows);
    }

    /// <summary>Whether a projection on the sets is one on entries of x.</summary>
    public bool IsOnX(GraphFacts facts) => Radii.IsScalar && facts.IsPartOfX(Blocks);

    public IEnumerable<SetRows> AsSets()
    {
        if (!Written.IsEquality)
        {
            GroupBall balls = Written.Size == 1 ? new L2Ball(Radii[0]) : new GroupBall(Radii[0], Width);
            return [new(new(1, balls, Blocks), Written)];
        }

        var sphere = new Sphere(Radii[0]);
        return Indices.Each(
            Written.Size, row => new SetRows(new(1, sphere, Blocks.Slice(row * Width, Width)), Written.Take([row])));
    }

    /// <summary>A norm that must equal its radius is far from its kink, and better scaled than its square.</summary>
    public RowSet AsRows() => Written.IsEquality ? Written : Written with { Rows = Smooth() };
}
