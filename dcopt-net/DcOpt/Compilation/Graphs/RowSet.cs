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

    /// <summary>The rows of a comparison, whose first has this number.</summary>
    public static RowSet Of(Comparison comparison, int firstOrigin) => new(
        comparison.Rows.Times(comparison.Sense == Sense.AtLeast ? -1 : 1),
        comparison.Sense == Sense.Equal,
        Indices.Run(firstOrigin, comparison.Rows.Size));

    /// <summary>Inequalities that the compiler has added.</summary>
    public static RowSet Added(AffineForm rows) => new(rows, false, Indices.Each(rows.Size, _ => -1));

    /// <summary>The same rows in few sets: those with one key and one sense are joined, if they are many.</summary>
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
        bool IsBound(int row) =>
            Rows.Length(row) == 1 && facts.Graph.AtomOf(Rows.Slot(Rows.Start(row))).Op is Op.Input;
        return (Where(IsBound), Where(row => !IsBound(row)));
    }

    /// <summary>Adds the multiplier of each row to that of the caller's row behind it.</summary>
    public void Credit(double[] all, Func<int, double> multiplier)
    {
        for (int row = 0; row < Size; row++)
        {
            if (Origins[row] >= 0)
                all[Origins[row]] += multiplier(row);
        }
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
