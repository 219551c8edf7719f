using System.Buffers;

namespace DcOpt;

/// <summary>
/// X ↦ AX for a matrix X that is stored row after row: A ⊗ I, without forming it. A stored A is read once for all the
/// columns. The product is stored row after row too, or if it is stacked, column after column.
/// </summary>
internal sealed class Columnwise : LinearOperator
{
    private readonly LinearOperator? transposed;

    public Columnwise(LinearOperator inner, int count, bool stacksProducts)
        : base(Times(inner.Rows, count), Times(inner.Columns, count))
    {
        (Inner, Count) = (inner, count);
        IsStacked = stacksProducts;
        transposed = inner.IsExplicit ? inner.Transposed() : null;
        (DomainWidth, RangeWidth) = (inner.DomainWidth, inner.RangeWidth);
        RoundsToSingles = inner.RoundsToSingles;
        Domain = WithColumns(inner.Domain, DomainWidth);
        Range = WithColumns(inner.Range, RangeWidth);
    }

    public LinearOperator Inner { get; }

    /// <summary>The columns of X.</summary>
    public int Count { get; }

    public bool IsStacked { get; }

    internal override long StoredEntries => Count * Inner.StoredEntries;

    internal override bool IsExplicit => Inner.IsExplicit && !IsStacked;

    internal override bool HasColumns => Inner.HasColumns;

    internal override bool CallsBack => Inner.CallsBack;

    /// <summary>The doubles of a column of the product that lie together.</summary>
    private int RowRun => IsStacked ? Inner.Rows : Inner.RangeWidth;

    /// <summary>Takes a matrix that is stored by rows apart into its columns. An entry has so many doubles.</summary>
    public static void Split(ReadOnlySpan<double> matrix, int count, int width, Span<double> columns)
    {
        int length = matrix.Length / count;
        for (int top = 0, from = 0; top < length; top += width)
        {
            for (int to = top; to < matrix.Length; to += length)
            {
                for (int part = 0; part < width; part++)
                    columns[to + part] = matrix[from++];
            }
        }
    }

    /// <summary>Undoes <see cref="Split"/>.</summary>
    public static void Merge(ReadOnlySpan<double> columns, int count, int width, Span<double> matrix)
    {
        int length = columns.Length / count;
        for (int top = 0, to = 0; top < length; top += width)
        {
            for (int from = top; from < columns.Length; from += length)
            {
                for (int part = 0; part < width; part++)
                    matrix[to++] = columns[from + part];
            }
        }
    }

    /// <summary>The column of A, and the column of X, behind an entry of x.</summary>
    public (int OfA, int OfX) ColumnsOf(int entry)
    {
        var (whole, part) = Math.DivRem(entry, Inner.DomainWidth);
        return (whole / Count * Inner.DomainWidth + part, whole % Count);
    }

    /// <summary>The place in the product of a row of A times a column of X.</summary>
    public int RowOf(int row, int ofX) => Place(row, ofX, RowRun);

    internal override void Multiply(ReadOnlySpan<double> x, Span<double> result)
    {
        double[] rented = ArrayPool<double>.Shared.Rent(checked(Columns + Rows));
        Span<double> columns = rented.AsSpan(0, Columns);
        Span<double> products = IsStacked ? result[..Rows] : rented.AsSpan(Columns, Rows);
        Split(x[..Columns], Count, Inner.DomainWidth, columns);
        transposed?.MultiplyTransposed(Count, columns, products);
        for (int c = 0; transposed is null && c < Count; c++)
            Inner.Multiply(columns.Slice(c * Inner.Columns, Inner.Columns), products.Slice(c * Inner.Rows, Inner.Rows));
        if (!IsStacked)
            Merge(products, Count, RowRun, result);
        ArrayPool<double>.Shared.Return(rented);
    }

    internal override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result)
    {
        double[] rented = ArrayPool<double>.Shared.Rent(checked(Columns + Rows));
        Span<double> products = rented.AsSpan(0, Columns), columns = rented.AsSpan(Columns, Rows);
        if (!IsStacked)
            Split(y[..Rows], Count, RowRun, columns);
        Inner.MultiplyTransposed(Count, IsStacked ? y : columns, products);
        Merge(products, Count, Inner.DomainWidth, result);
        ArrayPool<double>.Shared.Return(rented);
    }

    internal override void SquaredNorms(bool ofColumns, Span<double> result, ReadOnlySpan<double> rowWeights = default)
    {
        int length = ofColumns ? Inner.Columns : Inner.Rows;
        double[] norms = new double[Count * length], weights = new double[rowWeights.Length];
        Split(rowWeights, Count, RowRun, weights);
        ReadOnlySpan<double> WeightsOf(int c) => weights.Length == 0 ? [] : weights.AsSpan(c * Inner.Rows, Inner.Rows);
        for (int c = 0; c < Count; c++)
        {
            if (c > 0 && Vec.Identical(WeightsOf(c), WeightsOf(0)))
                norms.AsSpan(0, length).CopyTo(norms.AsSpan(c * length));
            else
                Inner.SquaredNorms(ofColumns, norms.AsSpan(c * length, length), WeightsOf(c));
        }

        Merge(norms, Count, ofColumns ? Inner.DomainWidth : RowRun, result);
    }

    internal override LinearOperator Transposed() => new Columnwise(transposed!, Count, stacksProducts: false);

    internal override ColumnSet SelectColumns() => new ColumnwiseColumns(this);

    /// <summary>Each entry of A comes once for each column of X. The line of the cursor counts both.</summary>
    internal override bool TryReadEntry(ref EntryCursor cursor, out (int Row, int Column, double Value) entry)
    {
        var (line, ofX) = Math.DivRem(cursor.Line, Count);
        var inner = new EntryCursor { Line = line, Position = cursor.Position };
        if (!Inner.TryReadEntry(ref inner, out entry))
            return false;
        entry = (RowOf(entry.Row, (int)ofX), Place(entry.Column, (int)ofX, Inner.DomainWidth), entry.Value);
        if (ofX + 1 < Count)
            cursor.Line++;
        else
            cursor = inner with { Line = inner.Line * Count };
        return true;
    }

    internal override void RequireFinite(string name) => Inner.RequireFinite(name);

    private static int Times(int extent, int count)
    {
        Require.That((long)extent * count < Array.MaxLength / 2, "x and Ax must each have fewer than 2^30 entries.");
        return extent * count;
    }

    private int Place(int index, int ofX, int run) => (index / run * Count + ofX) * run + index % run;

    private Shape WithColumns(Shape column, int width) =>
        new([.. column.Extents[..^1], column.Extents[^1] / width, Count * width]);
}
