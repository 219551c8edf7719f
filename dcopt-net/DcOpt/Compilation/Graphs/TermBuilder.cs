namespace DcOpt;

/// <summary>When a solve passes to the engine for kinks, which certifies by sampled gradients.</summary>
internal enum KinkSampling
{
    Never,
    WhenMet,
    AtOnce,
}

/// <summary>Makes terms and maps of x from pieces and forms.</summary>
/// <param name="facts">The facts of the graph.</param>
/// <param name="order">The variables.</param>
/// <param name="bounds">The bounds on the model's own variables that hold wherever a term is evaluated.</param>
/// <param name="sampling">What becomes of the kinks in the graph.</param>
internal sealed class TermBuilder(GraphFacts facts, InputOrder order, Limits? bounds, KinkSampling sampling)
{
    private const string SmoothName = "expression";

    public KinkSampling Sampling => sampling;

    /// <summary>The term of one piece, without its weight.</summary>
    public Term Of(Piece piece)
    {
        if (order.IsX(piece.Rows, piece.Shape))
            return piece.Outer;
        return Spread(piece) ?? piece.Outer.Of(MapOf(piece.Rows, piece.Shape));
    }

    /// <summary>The terms of a row that has no kink at its top.</summary>
    public IEnumerable<Summand> OfSmooth(AffineForm row)
    {
        PieceSum sum = new SumSplitter(facts) { Order = order }.Split(row, Rulebook.Losses);
        foreach (Piece piece in sum.Pieces)
            yield return new(piece.Weight, piece.Outer);
        AffineForm rest = sum.Rest;
        Require.That(double.IsFinite(rest.Offset(0)), "The constants in an expression must be finite.");
        if (!facts.IsStored(rest))
        {
            Traits traits = IsConvex(rest) ? Traits.Smooth | Traits.Convex : Traits.Smooth;
            Traits kinks = MayEndOnKinks(rest) ? Traits.MayHaveKinks : Traits.None;
            yield return new(1, new GraphTerm(order, rest) { Label = SmoothName, Declared = traits | kinks });
            yield break;
        }

        if (!rest.IsConstant)
            yield return new(1, new Linear(Coefficients(rest)));
        if (rest.HasOffset)
            yield return new(1, new Constant(rest.Offset(0)));
    }

    /// <summary>The rows as a box on a map, and the factors that their multipliers are then too large by.</summary>
    public (Term Set, Values? Scales) Of(RowSet set)
    {
        ScaledRows scaled = facts.IsAffine(set.Rows) ? ScaledRows.Of(facts, set.Rows) : new(set.Rows, null);
        AffineForm rows = scaled.Rows.WithoutOffsets();
        double[] lower = Vec.Filled(set.Size, double.NegativeInfinity);
        double[] upper = Vec.Filled(set.Size, double.PositiveInfinity);
        for (int row = 0; row < set.Size; row++)
        {
            if (set.IsEquality || scaled.Scale(row) > 0)
                upper[row] = -scaled.Rows.Offset(row);
            if (set.IsEquality || scaled.Scale(row) < 0)
                lower[row] = -scaled.Rows.Offset(row);
        }

        var box = new Box(Values.Compact(lower), Values.Compact(upper));
        return (box.Of(MapOf(rows, new(set.Size))), scaled.Scales);
    }

    public bool IsAffine(AffineForm rows) => facts.IsAffine(rows);

    public bool IsConvex(AffineForm rows) => Curvature.IsConvex(facts.Graph, rows, bounds);

    /// <summary>Whether a piece has a prox on entries of x.</summary>
    public bool IsOnPart(Piece piece) =>
        piece is { Weight: > 0, Outer: not (IComposite or IConstraintRows) }
        && piece.Outer.Is(Traits.Prox)
        && facts.IsPartOfX(piece.Rows);

    private bool MayEndOnKinks(AffineForm rows) => sampling != KinkSampling.Never && facts.HasKinks(rows);

    private Map MapOf(AffineForm rows, Shape shape)
    {
        if (shape.Rank < 2 && FirstDifferences.AxisOf(order, rows) is int axis)
            return new Difference(axis);
        if (facts.IsAffine(rows) && FormMatrix.Of(facts, order, rows) is { Matrix.HasColumns: true } affine)
        {
            bool hasTargets = shape.Rank > 1 || Vec.MaxAbs(affine.Offsets) != 0;
            return new AffineMap(affine.Matrix, hasTargets ? Values.Sharing(affine.Targets(), shape) : null);
        }

        return new GraphMap(order, rows, shape) { Label = SmoothName, IsWatched = MayEndOnKinks(rows) };
    }

    /// <summary>A penalty on some entries or groups of x as one on all of x, zero elsewhere; else null.</summary>
    private Term? Spread(Piece piece)
    {
        if (piece.Outer is not (ScalarPenalty or RadialPenalty) || !facts.IsPartOfX(piece.Rows))
            return null;
        int[] columns = order.Columns(piece.Rows);
        if (piece.Outer is RadialPenalty radial)
        {
            Groups groups = radial.Groups.For(columns.Length);
            int[][] lists = Indices.Each(groups.Count, g => Array.ConvertAll(groups[g].ToArray(), j => columns[j]));
            return radial.Penalty is L1 ? new GroupL2(radial.Penalty.Lam, lists) : new Grouped(radial.Penalty, lists);
        }

        var penalty = (ScalarPenalty)piece.Outer;
        double[] lams = new double[order.Size];
        for (int row = 0; row < columns.Length; row++)
            lams[columns[row]] = penalty.Lam[row];
        return penalty.WithLam(Values.Compact(lams));
    }

    private double[] Coefficients(AffineForm row)
    {
        double[] coefficients = new double[order.Size];
        for (int place = 0; place < row.Count; place++)
            coefficients[order.Column(row.Slot(place))] = row.Weight(place);
        return coefficients;
    }
}
