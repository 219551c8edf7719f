namespace DcOpt;

/// <summary>The gradient G = W∘(x − M) of a distance over the entries seen, at a point in factors.</summary>
internal sealed class SeenGradient
{
    private readonly int[] sources;

    public SeenGradient(SeenEntries seen)
        : this(seen, seen.Transposed())
    {
    }

    private SeenGradient(SeenEntries seen, (SeenEntries Entries, int[] Sources) transposed)
    {
        ByRows = new(seen, new double[seen.Count]);
        ByColumns = new(transposed.Entries, new double[seen.Count]);
        sources = transposed.Sources;
    }

    /// <summary>G.</summary>
    public Side ByRows { get; }

    /// <summary>Gᵀ.</summary>
    public Side ByColumns { get; }

    /// <summary>The distance.</summary>
    public double Loss { get; private set; }

    /// <summary>The Frobenius norm of G.</summary>
    public double Norm { get; private set; }

    /// <summary>Another gradient on the same entries.</summary>
    public SeenGradient Twin() => new(ByRows.Seen, (ByColumns.Seen, sources));

    /// <summary>Moves to a point. The transpose follows only if it is wanted.</summary>
    public void Update(Factors x, bool withTranspose = true)
    {
        var (seen, entries) = ByRows;
        seen.Sample(x.ScaledLeft(), x.Right, x.Rank, entries);
        Vec.Subtract(entries, seen.Targets, entries);
        double[] flipped = ByColumns.Entries;
        entries.CopyTo(flipped, 0);
        Vec.Multiply(entries, seen.Weights, entries);
        Loss = Vec.Dot(entries, flipped) / 2;
        Norm = Vec.Norm(entries);
        for (int p = 0; withTranspose && p < flipped.Length; p++)
            flipped[p] = entries[sources[p]];
    }

    /// <summary>A sparse matrix on a pattern.</summary>
    public sealed record Side(SeenEntries Seen, double[] Entries)
    {
        /// <summary>result = this matrix times a block.</summary>
        public void Multiply(double[] block, int width, double[] result) =>
            Seen.Multiply(Entries, block, width, result);
    }
}
