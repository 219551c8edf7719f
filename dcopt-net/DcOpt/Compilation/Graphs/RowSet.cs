namespace DcOpt;

/// <summary>rows ≤ 0, or rows = 0.</summary>
/// <param name="Rows">The rows.</param>
/// <param name="IsEquality">Whether they must vanish.</param>
/// <param name="Origins">
/// For each row, the row of the caller's that its multiplier belongs to, counted through all constraints; or −1.
/// </param>
internal sealed record RowSet(AffineForm Rows, bool IsEquality, int[] Origins)
{
    // Smaller sets are joined with their like, so that a loop gives the same problem as whole arrays.
    private const int LeastSeparateSize = 16, MaxSeparateSets = 3;

    public int Size => Rows.Size;

    /// <summary>Inequalities that the compiler has added.</summary>
    public static RowSet Added(AffineForm rows) => new(rows, false, Indices.Each(rows.Size, _ => -1));

    /// <summary>The same rows in few sets: those with one key and one sense are joined, if they are many and small.</summary>
    public static IEnumerable<RowSet> Joined<TKey>(IEnumerable<RowSet> sets, Func<RowSet, TKey> key) =>
        sets.Where(set => set.Size > 0)
            .GroupBy(set => (set.IsEquality, IsSmall: set.Size < LeastSeparateSize, key(set)))
            .SelectMany(alike => alike.Count() > (alike.Key.IsSmall ? MaxSeparateSets : LeastSeparateSize)
                ? [Concatenate([.. alike])]
                : alike.AsEnumerable());

    public static RowSet Concatenate(IReadOnlyList<RowSet> sets) => new(
        AffineForm.Concatenate([.. sets.Select(set => set.Rows)]),
        sets[0].IsEquality,
        [.. sets.SelectMany(set => set.Origins)]);

    /// <summary>Some rows, in rising order.</summary>
    public RowSet Take(int[] rows) =>
        rows.Length == Size ? this : new(Rows.Gather(rows), IsEquality, Array.ConvertAll(rows, row => Origins[row]));

    public RowSet Where(Func<int, bool> test) => Take(Indices.Where(Size, test));

    /// <summary>The rows that limit one entry of x, and the others.</summary>
    public (RowSet Bounds, RowSet Others) SplitOffBounds(GraphFacts facts)
    {
        if (facts.IsOnEntries(Rows))
            return (this, Take([]));
        bool IsBound(int row) => Rows.Length(row) == 1 && facts.Graph.AtomOf(Rows.Slot(Rows.Start(row))).Op is Op.Input;
        return (Where(IsBound), Where(row => !IsBound(row)));
    }

    /// <summary>Narrows the limits by rows that are bounds.</summary>
    public void Tighten(Limits limits, InputOrder order)
    {
        for (int row = 0; row < Size; row++)
        {
            int j = order.Column(Rows.Slot(row));
            double bound = -Rows.Offset(row) / Rows.Weight(row) + 0.0;
            if (IsEquality || Rows.Weight(row) > 0)
                limits.Upper[j] = Math.Min(limits.Upper[j], bound);
            if (IsEquality || Rows.Weight(row) < 0)
                limits.Lower[j] = Math.Max(limits.Lower[j], bound);
        }
    }
}

/// <summary>The multiplier of a row as it was written, from those of the set that it became.</summary>
internal delegate double Readout(ReadOnlySpan<double> multipliers, int row);

/// <summary>A set of the catalogue on some rows.</summary>
/// <param name="Piece">The set and its argument.</param>
/// <param name="Written">The rows that it stands for; null if it was written as a set, or added by the compiler.</param>
/// <param name="Readout">Null if the multipliers of those rows must be fitted to the set's normal vector.</param>
internal sealed record SetRows(Piece Piece, RowSet? Written = null, Readout? Readout = null)
{
    /// <summary>For a set that the caller wrote, the number of its first row among those of all constraints.</summary>
    public int FirstOrigin { get; init; } = -1;

    /// <summary>‖block‖ ≤ t, or what another set on blocks (t, block) says.</summary>
    public static Piece OnBlocks(Term set, AffineForm t, AffineForm blocks)
    {
        int width = blocks.Size / t.Size;
        var writer = new FormWriter((long)t.Size + blocks.Size, (long)t.Count + blocks.Count);
        for (int block = 0; block < t.Size; block++)
        {
            writer.Add(t, block).EndRow();
            for (int row = block * width; row < (block + 1) * width; row++)
                writer.Add(blocks, row).EndRow();
        }

        return new(1, set, writer.Finish());
    }
}
