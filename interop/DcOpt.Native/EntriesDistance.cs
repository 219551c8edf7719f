namespace DcOpt.Native;

/// <summary>The kind entries_distance: <see cref="SquaredDistance.OfEntries"/>.</summary>
internal static class EntriesDistance
{
    public static SquaredDistance Create(Arguments a) => SquaredDistance.OfEntries(
        a.Extent("rows"),
        a.Extent("columns"),
        Indices(a.Longs("row_indices")),
        Indices(a.Longs("column_indices")),
        a.Vector("M"),
        a.OptionalValues("weights"));

    /// <summary>An index that is out of range stays so, for the term to refuse.</summary>
    private static int[] Indices(ReadOnlySpan<long> wide)
    {
        var indices = new int[wide.Length];
        for (int p = 0; p < wide.Length; p++)
            indices[p] = int.CreateSaturating(wide[p]);
        return indices;
    }
}
