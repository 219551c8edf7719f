namespace DcOpt;

/// <summary>Sorts the constraints of a model into bounds, rows, sets and inequalities between terms.</summary>
internal sealed class ConstraintSorter
{
    // A maximum under a limit becomes a row for each piece, to this depth. Shared pieces would multiply without end.
    private const int MaxDepth = 3;

    // So many rows may each become an inequality between terms. The kinks of any others are lifted.
    private const int MaxInequalities = 8;

    // Up to so many unknowns, dense Newton steps on smooth rows beat those on cones.
    private const int MaxDenseUnknowns = 300;

    private readonly GraphFacts facts;
    private readonly int unknowns;
    private readonly List<RoundRows> round = [];
    private readonly List<RowSet> sums = [], plain = [];

    /// <param name="facts">The facts of the graph.</param>
    /// <param name="model">The model.</param>
    /// <param name="domains">Further rows that must be at least zero.</param>
    /// <param name="favoursBalls">Whether the objective has kinks, so that smooth rows would gain nothing.</param>
    public ConstraintSorter(GraphFacts facts, GraphModel model, IEnumerable<AffineForm> domains, bool favoursBalls)
    {
        this.facts = facts;
        unknowns = model.Size;
        List<RowSet> written = [.. domains.Select(rows => RowSet.Added(rows.Times(-1)))];
        int origin = 0;
        foreach (Condition constraint in model.Constraints)
        {
            AffineForm rows = constraint.Rows;
            if (constraint is Membership member)
                Sets.Add(new(new(1, member.Set, rows) { Shape = member.Shape }) { FirstOrigin = origin });
            else
                written.Add(RowSet.Of((Comparison)constraint, origin));
            origin = checked(origin + rows.Size);
        }

        foreach (RowSet set in RowSet.Joined(written.Select(WithoutFreeRows), Signature))
            Place(set);
        PlaceSums();
        PlaceRoundRows(favoursBalls);
        Rows = [.. RowSet.Joined(plain, set => (facts.IsAffine(set.Rows), facts.IsStored(set.Rows)))];
    }

    public List<RowSet> Bounds { get; } = [];

    public List<RowSet> Rows { get; }

    public List<SetRows> Sets { get; } = [];

    /// <summary>Single rows that are sums with convex kinks in them.</summary>
    public List<RowSet> Inequalities { get; } = [];

    private Graph Graph => facts.Graph;

    /// <summary>An infinite side is no constraint, and neither is a constant row that holds.</summary>
    private static RowSet WithoutFreeRows(RowSet set)
    {
        AffineForm rows = set.Rows;
        bool Holds(int row) => set.IsEquality
            ? rows.Length(row) == 0 && rows.Offset(row) == 0
            : rows.Offset(row) == double.NegativeInfinity || (rows.Length(row) == 0 && rows.Offset(row) <= 0);
        RowSet kept = set.Where(row => !Holds(row));
        Require.That(
            Vec.IsFinite(kept.Rows.AllOffsets()),
            "constraints must not hold NaN, nor an infinite side that nothing can satisfy.");
        return kept;
    }

    /// <summary>What the first row looks like. Rows from one loop look alike.</summary>
    private (int Length, Op? Last) Signature(RowSet set)
    {
        int length = set.Rows.Length(0);
        Op? last = length == 0 ? null : Graph.AtomOf(set.Rows.Slot(length - 1)).Op;
        return (length, last is Op.Input ? null : last);
    }

    private void Place(RowSet set)
    {
        foreach (SetRule rule in Rulebook.Sets)
        {
            if (rule(facts, set) is not { } found)
                continue;
            Sets.Add(found);
            return;
        }

        Expand(set, depth: 0);
    }

    private void Expand(RowSet all, int depth)
    {
        var (bounds, set) = WithoutFreeRows(all).SplitOffBounds(facts);
        if (bounds.Size > 0)
            Bounds.Add(bounds);
        if (set.Size == 0)
            return;
        if (RoundRows.Find(facts, set) is { } balls)
        {
            round.Add(balls);
            return;
        }

        if (set.IsEquality || depth == MaxDepth || !facts.HasKinks(set.Rows))
        {
            plain.Add(set);
            return;
        }

        Op? KinkOf(int row) => OnlyConvexKink(set.Rows, row) is int place ? AtomAt(set.Rows, place).Op : null;
        foreach (IGrouping<Op?, int> alike in Enumerable.Range(0, set.Size).GroupBy(KinkOf))
        {
            RowSet own = set.Take([.. alike]);
            if (alike.Key is null)
                sums.Add(own);
            else if (alike.Key is Op.Norm { Width: > 1 } && AreBetterAsRows(own))
                plain.Add(own);
            else
                ExpandKink(own, alike.Key, depth);
        }
    }

    /// <summary>Norms that are seldom zero are smooth rows, unless they make a large sparse cone program.</summary>
    private bool AreBetterAsRows(RowSet norms)
    {
        static bool IsSparse(Atom atom) => atom.Op switch
        {
            Op.Operator { Matrix: var matrix } => matrix is { IsExplicit: true, HasDenseLines: false },
            Op op => op is Op.Input or Op.Hold or Op.Norm,
        };
        bool isSparseAndLarge = unknowns > MaxDenseUnknowns && Graph.Reachable(norms.Rows).TrueForAll(IsSparse);
        return Lifting.AreSeldomZero(norms.Size, unknowns) && !isSparseAndLarge;
    }

    private Atom AtomAt(AffineForm rows, int place) => Graph.AtomOf(rows.Slot(place));

    /// <summary>The place of the norm or maximum with a positive weight in a row, if it has just one.</summary>
    private int? OnlyConvexKink(AffineForm rows, int row)
    {
        int? found = null;
        for (int place = rows.Start(row); place < rows.Start(row + 1); place++)
        {
            if (rows.Weight(place) < 0 || AtomAt(rows, place).Op is not (Op.Norm or Op.Max))
                continue;
            if (found is not null)
                return null;
            found = place;
        }

        return found;
    }

    /// <summary>c·kink(u) + rest ≤ 0 is a cone for a norm, and otherwise a row for each piece.</summary>
    private void ExpandKink(RowSet set, Op op, int depth)
    {
        int width = op is Op.Norm norm ? norm.Width : ((Op.Max)op).Width;
        FormWriter rests = new(set.Size, set.Rows.Count), arguments = new((long)set.Size * width, set.Size);
        for (int row = 0; row < set.Size; row++)
        {
            int place = OnlyConvexKink(set.Rows, row)!.Value, slot = set.Rows.Slot(place);
            Atom atom = Graph.AtomOf(slot);
            rests.Add(set.Rows, row).Add(slot, -set.Rows.Weight(place)).EndRow();
            for (int k = 0; k < width; k++)
                arguments.Add(atom.Argument, (slot - atom.First) * width + k, set.Rows.Weight(place)).EndRow();
        }

        AffineForm rest = rests.Finish(), pieces = arguments.Finish();
        if (op is Op.Norm { Width: > 1 })
        {
            Piece cones = SetRows.OnBlocks(new NormCones(width), rest.Times(-1), pieces);
            Sets.Add(new(cones, set, (multipliers, row) => -multipliers[row * (width + 1)]));
        }
        else if (op is Op.Norm)
        {
            Expand(set with { Rows = rest.Plus(pieces) }, depth + 1);
            Expand(set with { Rows = rest.Plus(pieces, -1) }, depth + 1);
        }
        else
        {
            int[] owners = Indices.Repeated(set.Size, width);
            int[] origins = Array.ConvertAll(owners, row => set.Origins[row]);
            Expand(new(pieces.Plus(Graph.Gather(rest, owners)), false, origins), depth + 1);
        }
    }

    private void PlaceSums()
    {
        bool areFew = sums.Sum(set => set.Size) <= MaxInequalities;
        foreach (RowSet set in sums)
        {
            bool[] isSum = Indices.Each(set.Size, row => areFew && AddsKinks(set.Rows.Slice(row, 1)));
            Inequalities.AddRange(Indices.Where(set.Size, row => isSum[row]).Select(row => set.Take([row])));
            plain.Add(set.Where(row => !isSum[row]));
        }
    }

    private bool AddsKinks(AffineForm row) =>
        new SumSplitter(facts).Split(row, Rulebook.Kinks).Pieces.Any(piece => piece.Weight > 0);

    /// <summary>Beside curved rows the second-order engines are the quickest, and they take no set but a box.</summary>
    private void PlaceRoundRows(bool favoursBalls)
    {
        bool isAlone = plain.TrueForAll(set => set.Size == 0);
        bool SuitsSet(RoundRows rows) => rows.Written.IsEquality
            ? isAlone && rows.IsOnX(facts)
            : rows.IsOnX(facts) || (favoursBalls && rows.Radii.IsScalar && facts.IsAffine(rows.Blocks));
        if (plain.TrueForAll(set => facts.IsAffine(set.Rows)) && round.TrueForAll(SuitsSet))
            Sets.AddRange(round.SelectMany(rows => rows.AsSets()));
        else
            plain.AddRange(round.Select(rows => rows.AsRows()));
    }
}
