namespace DcOpt;

/// <summary>
/// Columns of a dense complex matrix in its real form. They are copied while they are a small part of the matrix, and
/// beyond that are streamed a panel of rows at a time.
/// </summary>
internal sealed class ComplexColumns(ComplexMatrix matrix) : ScatteringColumns(matrix)
{
    private const int PanelRows = 512;

    // Copies may take so many entries, or one in so many of the real form, which is twice the caller's memory.
    private const long MinCopyBudget = 1 << 22;
    private const int EntriesPerCopiedEntry = 20;

    // The room for copies grows to this multiple of what is needed.
    private const int CopyGrowth = 2;

    // Rows copied of one column before the next, so that the two columns of a pair are read from the cache.
    private const int RowsPerCopy = 2048;

    private readonly long copyBudget =
        Math.Clamp(matrix.StoredEntries / EntriesPerCopiedEntry, MinCopyBudget, Array.MaxLength);

    private readonly SquareMatrix panelGram = new();
    private double[] panelWeights = [];
    private Copies? copies;
    private bool isStreamed;

    public override long Entries => (long)Count * matrix.Rows;

    public override bool HasColumnAccess => !isStreamed;

    public override void Clear()
    {
        base.Clear();
        isStreamed = false;
    }

    public override void Append(ReadOnlySpan<int> columns)
    {
        int first = Count;
        base.Append(columns);
        isStreamed |= Entries > copyBudget;
        if (!isStreamed && Count > 0)
            Copy(first, 0, matrix.Rows);
    }

    public override bool TryKeep(ReadOnlySpan<int> positions)
    {
        if (isStreamed || copies is null)
            return false;
        for (int k = 0; k < positions.Length; k++)
        {
            copies.Column(positions[k]).CopyTo(copies.Column(k));
            Selected[k] = Selected[positions[k]];
        }

        Count = positions.Length;
        copies.Use(Count);
        return true;
    }

    public override double Dot(int k, ReadOnlySpan<double> y) => copies!.Set.Dot(k, y);

    public override void AddTo(int k, double scale, ReadOnlySpan<double> weights, Span<double> y) =>
        copies!.Set.AddTo(k, scale, weights, y);

    public override double SquaredNorm(int k, ReadOnlySpan<double> weights) => copies!.Set.SquaredNorm(k, weights);

    public override void Gram(int first, ReadOnlySpan<double> weights, SquareMatrix gram)
    {
        if (!isStreamed)
        {
            copies?.Set.Gram(first, weights, gram);
            return;
        }

        panelGram.Reset(Count);
        Vec.Grow(ref panelWeights, PanelRows);
        for (int k = first; k < Count; k++)
            gram.LowerRow(k).Clear();
        for (int top = 0; top < matrix.Rows; top += PanelRows)
        {
            Copy(0, top, PanelRows);
            if (!weights.IsEmpty)
                weights[top..Math.Min(top + PanelRows, matrix.Rows)].CopyTo(panelWeights);
            copies!.Set.Gram(first, weights.IsEmpty ? [] : panelWeights, panelGram);
            for (int k = first; k < Count; k++)
                Vec.AddScaled(1, panelGram.LowerRow(k), gram.Row(k));
        }
    }

    /// <summary>Copies so many rows of the columns from the first on. Rows beyond the matrix are zero.</summary>
    private void Copy(int first, int top, int rows)
    {
        if (copies is null || copies.Rows != rows || copies.Capacity < Count)
        {
            int capacity = (int)Math.Max(Count, Math.Min((long)CopyGrowth * Count, copyBudget / rows));
            var larger = new Copies(rows, capacity);
            for (int k = 0; k < first; k++)
                copies!.Column(k).CopyTo(larger.Column(k));
            copies = larger;
        }

        int height = Math.Min(rows, matrix.Rows - top);
        for (int start = 0; start < height; start += RowsPerCopy)
        {
            Workers.Checkpoint();
            int end = Math.Min(start + RowsPerCopy, height);
            for (int k = first; k < Count; k++)
                matrix.CopyColumn(Selected[k], top + start, copies.Column(k)[start..end]);
        }

        for (int k = first; k < Count; k++)
            copies.Column(k)[height..].Clear();
        copies.Use(Count);
    }

    /// <summary>Room for columns, as a real matrix whose leading columns are selected.</summary>
    private sealed class Copies
    {
        private readonly double[] entries;
        private readonly int[] positions;

        public Copies(int rows, int capacity)
        {
            entries = GC.AllocateUninitializedArray<double>(checked(rows * capacity));
            positions = [.. Enumerable.Range(0, capacity)];
            Set = LinearOperator.Dense(entries, rows, capacity, columnMajor: true).SelectColumns();
            Rows = rows;
        }

        public ColumnSet Set { get; }

        public int Rows { get; }

        public int Capacity => positions.Length;

        public Span<double> Column(int k) => entries.AsSpan(k * Rows, Rows);

        public void Use(int count)
        {
            Set.Clear();
            Set.Append(positions.AsSpan(0, count));
        }
    }
}
