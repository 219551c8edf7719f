namespace DcOpt;

/// <summary>
/// Columns of A ⊗ I. Each is a column of A on the rows of one right-hand side, so a column of A is selected only once,
/// and the Gram matrix is made of copies of that of A.
/// </summary>
internal sealed class ColumnwiseColumns(Columnwise matrix) : ScatteringColumns(matrix)
{
    private readonly ColumnSet shared = matrix.Inner.SelectColumns();
    private readonly SquareMatrix sharedGram = new();

    // By column of A: one more than its position among the shared columns, or 0.
    private readonly int[] slotPlusOne = new int[matrix.Inner.Columns];

    // Work vectors for one right-hand side: its rows, and their weights.
    private readonly double[] rows = new double[matrix.Inner.Rows], rowWeights = new double[matrix.Inner.Rows];

    // The columns of A that are selected; and for each member, its position among them and its right-hand side.
    private int[] sharedColumns = [], slots = [], sides = [];

    // The rows of the shared Gram matrix that are known, without weights.
    private int knownRows;

    public override long Entries => shared.Count == 0 ? 0 : shared.Entries / shared.Count * Count;

    public override bool HasColumnAccess => shared.HasColumnAccess;

    public override void Clear()
    {
        base.Clear();
        foreach (int column in sharedColumns.AsSpan(0, shared.Count))
            slotPlusOne[column] = 0;
        shared.Clear();
        knownRows = 0;
    }

    public override void Append(ReadOnlySpan<int> columns)
    {
        Vec.Grow(ref slots, Count + columns.Length);
        Vec.Grow(ref sides, Count + columns.Length);
        Vec.Grow(ref sharedColumns, shared.Count + columns.Length);
        int end = shared.Count;
        base.Append(columns);
        for (int k = Count - columns.Length; k < Count; k++)
        {
            var (column, side) = matrix.ColumnsOf(Selected[k]);
            if (slotPlusOne[column] == 0)
            {
                sharedColumns[end] = column;
                slotPlusOne[column] = ++end;
            }

            (slots[k], sides[k]) = (slotPlusOne[column] - 1, side);
        }

        if (end > shared.Count)
            shared.Append(sharedColumns.AsSpan(shared.Count..end));
    }

    public override double Dot(int k, ReadOnlySpan<double> y) => shared.Dot(slots[k], RowsOf(sides[k], y, rows));

    public override void AddTo(int k, double scale, ReadOnlySpan<double> weights, Span<double> y)
    {
        ReadOnlySpan<double> own = RowsOf(sides[k], weights, rowWeights);
        if (matrix.IsStacked)
        {
            shared.AddTo(slots[k], scale, own, y.Slice(sides[k] * rows.Length, rows.Length));
            return;
        }

        RowsOf(sides[k], y, rows);
        shared.AddTo(slots[k], scale, own, rows);
        Store(sides[k], y);
    }

    public override void Erase(int k, Span<double> y)
    {
        if (matrix.IsStacked)
            shared.Erase(slots[k], y.Slice(sides[k] * rows.Length, rows.Length));
        else
            y.Clear();
    }

    public override double SquaredNorm(int k, ReadOnlySpan<double> weights) =>
        shared.SquaredNorm(slots[k], RowsOf(sides[k], weights, rowWeights));

    public override void Gram(int first, ReadOnlySpan<double> weights, SquareMatrix gram)
    {
        for (int k = first; k < Count; k++)
            gram.Row(k)[..(k + 1)].Clear();
        for (int side = 0; side < matrix.Count; side++)
        {
            ReadOnlySpan<double> own = RowsOf(side, weights, rowWeights);
            if (side == 0 || !Vec.Identical(own, RowsOf(side - 1, weights, rows)))
                UpdateSharedGram(own);
            for (int k = first; k < Count; k++)
            {
                for (int other = 0; sides[k] == side && other <= k; other++)
                {
                    if (sides[other] == side)
                        gram[k, other] = sharedGram[Math.Max(slots[k], slots[other]), Math.Min(slots[k], slots[other])];
                }
            }
        }
    }

    private void UpdateSharedGram(ReadOnlySpan<double> weights)
    {
        int known = weights.IsEmpty ? knownRows : 0;
        sharedGram.Resize(known);
        sharedGram.Resize(shared.Count);
        if (known < shared.Count)
            shared.Gram(known, weights, sharedGram);
        knownRows = weights.IsEmpty ? shared.Count : 0;
    }

    /// <summary>The entries of one right-hand side, gathered in the buffer unless they lie together.</summary>
    private ReadOnlySpan<double> RowsOf(int side, ReadOnlySpan<double> all, double[] buffer)
    {
        if (all.IsEmpty || matrix.IsStacked)
            return all.IsEmpty ? all : all.Slice(side * buffer.Length, buffer.Length);
        int width = matrix.Inner.RangeWidth, step = matrix.Count * width;
        for (int part = 0; part < width; part++)
        {
            for (int i = part, place = side * width + part; i < buffer.Length; i += width, place += step)
                buffer[i] = all[place];
        }

        return buffer;
    }

    /// <summary>Puts gathered rows back.</summary>
    private void Store(int side, Span<double> all)
    {
        int width = matrix.Inner.RangeWidth, step = matrix.Count * width;
        for (int part = 0; part < width; part++)
        {
            for (int i = part, place = side * width + part; i < rows.Length; i += width, place += step)
                all[place] = rows[i];
        }
    }
}
