namespace DcOpt;

/// <summary>The multiplier of a row as it was written, from those of the set that it became.</summary>
internal delegate double Readout(ReadOnlySpan<double> multipliers, int row);

/// <summary>A set of the catalogue on some rows.</summary>
/// <param name="Piece">The set and its argument.</param>
/// <param name="Written">The rows that it stands for; null if it was written as a set, or lifted.</param>
/// <param name="Readout">Null if the multipliers of those rows must be fitted to the set's normal vector.</param>
internal sealed record SetRows(Piece Piece, RowSet? Written = null, Readout? Readout = null)
{
    /// <summary>For a set that the caller wrote, the number of its first row among those of all constraints.</summary>
    public int FirstOrigin { get; init; } = -1;

    public bool NeedsFit => Written is not null && Readout is null;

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
