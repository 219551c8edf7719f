namespace DcOpt.Native;

/// <summary>The kind entries_distance: <see cref="SquaredDistance.OfEntries"/>.</summary>
internal static class EntriesDistance
{
    public static SquaredDistance Create(Arguments a)
    {
        int rows = a.Extent("rows"), columns = a.Extent("columns");
        if (!a.Has("row_indices"))
            return OfDense(rows, columns, a.Vector("M"), a.Vector("weights"));
        return SquaredDistance.OfEntries(
            rows,
            columns,
            Indices(a.Longs("row_indices")),
            Indices(a.Longs("column_indices")),
            a.Vector("M"),
            a.OptionalValues("weights"));
    }

    /// <summary>Whole matrices are read in place, so only their entries under a weight are copied.</summary>
    private static SquaredDistance OfDense(int rows, int columns, ReadOnlySpan<double> M, ReadOnlySpan<double> weights)
    {
        Require.Length(M.Length, new Shape(rows, columns).Size, nameof(M), "the shape needs");
        Require.Length(weights.Length, M.Length, nameof(weights), "M has");
        Require.AllFinite(weights, nameof(weights));
        SeenEntries seen = SeenEntries.OfDense(rows, columns, weights, M);
        Require.That(Vec.IsFinite(seen.Targets), SeenEntries.NotFiniteWhereWeighted);
        Vec.Multiply(seen.Weights, seen.Weights, seen.Weights);
        return new(seen, cameDense: true);
    }

    /// <summary>An index that is out of range stays so, for the term to refuse.</summary>
    private static int[] Indices(ReadOnlySpan<long> wide)
    {
        var indices = new int[wide.Length];
        for (int p = 0; p < wide.Length; p++)
            indices[p] = int.CreateSaturating(wide[p]);
        return indices;
    }
}
