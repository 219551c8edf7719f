namespace DcOpt;

/// <summary>What a constraint of a compiled model stands for. Just one of the three is given.</summary>
/// <param name="Rows">Rows, whose multipliers are to be divided by the scales.</param>
/// <param name="Set">A set.</param>
/// <param name="Origin">The caller's row behind an inequality between terms.</param>
internal sealed record Source(RowSet? Rows = null, SetRows? Set = null, int Origin = -1)
{
    public Values? Scales { get; init; }

    public double Scale(int row) => Scales?[row] ?? 1;
}

/// <summary>A decomposition without nested convex kinks, as terms of one vector x.</summary>
internal sealed class CompiledModel
{
    private readonly TermBuilder builder;
    private readonly List<Summand> objective = [];
    private readonly List<Term> constraints = [];

    /// <param name="builder">Makes the terms.</param>
    /// <param name="order">The variables, the lifted ones last.</param>
    /// <param name="parts">The decomposition.</param>
    /// <param name="bounds">The bounds on x.</param>
    /// <param name="layout">The layout of x.</param>
    public CompiledModel(
        TermBuilder builder, InputOrder order, Decomposition parts, Limits? bounds, VariableLayout layout)
    {
        this.builder = builder;
        Order = order;
        Parts = parts;
        objective.AddRange(builder.OfSmooth(parts.Objective.Rest));
        HashSet<Piece> joined = AddParts([.. parts.Sets.Select(set => set.Piece), .. parts.Objective.Pieces]);
        objective.AddRange(parts.Objective.Pieces.Where(piece => !joined.Contains(piece)).Select(Weighted));
        foreach (RowSet rows in parts.Rows)
        {
            var (set, scales) = builder.Of(rows);
            Add(set, new(Rows: rows) { Scales = scales });
        }

        foreach (SetRows set in parts.Sets.Where(set => !joined.Contains(set.Piece)))
            Add(builder.Of(set.Piece), new(Set: set));
        foreach (var (sum, origin) in parts.Inequalities)
            Add(new Sum([.. builder.OfSmooth(sum.Rest), .. sum.Pieces.Select(Weighted)]) <= 0, new(Origin: origin));
        Summand[] terms = [.. objective.DefaultIfEmpty(new(1, new Constant(0))), .. Boxes(bounds)];
        Model = new(new Sum(terms), constraints, order.Shape)
        {
            Layout = layout,
            HasKinks = Sampling == KinkSampling.AtOnce,
        };
    }

    public Model Model { get; }

    public InputOrder Order { get; }

    public Decomposition Parts { get; }

    /// <summary>The slots of the kinks that were lifted on request.</summary>
    public required IReadOnlySet<int> Tied { get; init; }

    public KinkSampling Sampling => builder.Sampling;

    /// <summary>One for each constraint of the model.</summary>
    public List<Source> Sources { get; } = [];

    /// <summary>Whether the smooth parts of all constraints are convex, and no piece lies on a curved map.</summary>
    public bool HasConvexRows =>
        Parts.Rows.All(set => builder.IsAffine(set.Rows) || (!set.IsEquality && builder.IsConvex(set.Rows)))
        && Parts.Inequalities.All(inequality => builder.IsConvex(inequality.Sum.Rest))
        && Parts.Roots.All(root => root.Outer is null || builder.IsAffine(root.Rows));

    /// <summary>The x for these values of the model's own variables; the same array, if none is lifted.</summary>
    public double[] Completed(double[] own)
    {
        if (Model.Layout!.Complete is not { } complete)
            return own;
        double[] x = new double[Order.Size];
        own.CopyTo(x, 0);
        Model.Bounds?.Clip(x, x);
        complete(x);
        return x;
    }

    /// <summary>The entries for the model's own variables. The array is kept, if none is lifted.</summary>
    public double[] OwnPart(double[] all) => all.Length == Model.Layout!.OwnSize ? all : all[..Model.Layout.OwnSize];

    /// <summary>Bounds that cross are given as two boxes, so that the solve reports them as infeasible.</summary>
    private IEnumerable<Summand> Boxes(Limits? bounds)
    {
        if (bounds is null || bounds.IsEverything)
            return [];

        // Hard bounds would take the one prox from a semidefinite cone, and so its Newton steps.
        if (constraints is [Psd] && bounds.OnlyFixes)
        {
            double[] mask = Array.ConvertAll(bounds.Lower, bound => double.IsFinite(bound) ? 1.0 : 0);
            double[] values = Array.ConvertAll(bounds.Lower, bound => double.IsFinite(bound) ? bound : 0);
            return [new(1, new FixedEntries(mask, values))];
        }

        Term boxes = bounds.IsEmpty
            ? new Box(bounds.Lower, double.PositiveInfinity) + new Box(double.NegativeInfinity, bounds.Upper)
            : new Box(bounds.Lower, bounds.Upper);
        return [new(1, boxes)];
    }

    private Summand Weighted(Piece piece) => new(piece.Weight, builder.Of(piece));

    private void Add(Term set, Source source)
    {
        constraints.Add(set);
        Sources.Add(source);
    }

    /// <summary>
    /// Adds the pieces with a prox on a part of x as such, and returns them. An ℓ1 norm shares a prox anyway, and a
    /// single penalty is better spread over x, where it keeps its working sets.
    /// </summary>
    private HashSet<Piece> AddParts(Piece[] pieces)
    {
        Piece[] parts = Array.FindAll(
            pieces, piece => piece.Outer is not L1 && !Order.IsX(piece.Rows, piece.Shape) && builder.IsOnPart(piece));
        if (parts is [] or [{ Outer: ScalarPenalty or RadialPenalty }])
            return [];
        var isTaken = new System.Collections.BitArray(Order.Size);
        List<(double, Term, int[], Shape)> disjoint = [];
        foreach (Piece piece in parts)
        {
            int[] columns = Order.Columns(piece.Rows);
            if (columns.Any(isTaken.Get))
                Flush();
            Array.ForEach(columns, j => isTaken[j] = true);
            disjoint.Add((piece.Weight, piece.Outer, columns, piece.Shape));
        }

        Flush();
        return new(parts, ReferenceEqualityComparer.Instance);

        void Flush()
        {
            objective.Add(new(1, new OnParts(Order.Size, disjoint)));
            disjoint = [];
            isTaken.SetAll(false);
        }
    }
}
