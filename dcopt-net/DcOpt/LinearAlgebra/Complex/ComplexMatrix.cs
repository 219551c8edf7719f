using System.Buffers;

namespace DcOpt;

/// <summary>
/// A dense complex matrix over the caller's memory, as the real matrix with the block [a −b; b a] for each a + ib.
/// Its transpose is the conjugate transpose of the complex one. Each product is two real ones in one reading.
/// </summary>
internal sealed unsafe class ComplexMatrix : LinearOperator
{
    // The stored lines as the rows of a real matrix, and its transpose.
    private readonly LinearOperator lines, linesTransposed;
    private readonly bool linesAreColumns;

    // −1 if the entries are the conjugates of those stored.
    private readonly double sign;
    private readonly ComplexMatrix adjoint;

    /// <summary>Views pairs of a real and an imaginary part. The sizes and the stride count complex entries.</summary>
    public ComplexMatrix(Pinned<double> pairs, int rows, int columns, bool columnMajor, long? stride = null)
        : this(Lines(pairs, columnMajor ? columns : rows, columnMajor ? rows : columns, stride), columnMajor, 1, null)
    {
    }

    private ComplexMatrix(LinearOperator lines, bool linesAreColumns, double sign, ComplexMatrix? adjoint)
        : base(linesAreColumns ? lines.Columns : 2 * lines.Rows, linesAreColumns ? 2 * lines.Rows : lines.Columns)
    {
        (this.lines, linesTransposed) = (lines, lines.Transposed());
        (this.linesAreColumns, this.sign) = (linesAreColumns, sign);
        this.adjoint = adjoint ?? new(lines, !linesAreColumns, -sign, this);
        MarkedComplex();
    }

    internal override long StoredEntries => (long)Rows * Columns;

    internal override bool IsExplicit => true;

    /// <summary>Writes rows of one column of the real matrix, from an even row on.</summary>
    public void CopyColumn(int column, int top, Span<double> result)
    {
        double* pair = Pair(top / 2, column / 2);
        long step = linesAreColumns ? 2 : lines.Line(1) - lines.Line(0);
        for (int i = 0; i < result.Length; i += 2, pair += step)
        {
            double real = pair[0], imaginary = sign * pair[1];
            (result[i], result[i + 1]) = column % 2 == 0 ? (real, imaginary) : (-imaginary, real);
        }

        GC.KeepAlive(this);
    }

    internal override LinearOperator Transposed() => adjoint;

    internal override void Multiply(ReadOnlySpan<double> x, Span<double> result) =>
        adjoint.MultiplyTransposed(1, x, result);

    internal override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result) =>
        MultiplyTransposed(1, y, result);

    internal override void MultiplyTransposed(int count, ReadOnlySpan<double> y, Span<double> results)
    {
        int inLength = checked(2 * count * (linesAreColumns ? lines.Columns : lines.Rows));
        int outLength = checked(2 * count * (linesAreColumns ? lines.Rows : lines.Columns));
        double[] rented = ArrayPool<double>.Shared.Rent(checked(inLength + outLength));
        Span<double> factors = rented.AsSpan(0, inLength), products = rented.AsSpan(inLength, outLength);
        if (linesAreColumns)
            DotLines(count, y, factors, products, results);
        else
            CombineLines(count, y, factors, products, results);
        ArrayPool<double>.Shared.Return(rented);
    }

    internal override void SquaredNorms(bool ofColumns, Span<double> result, ReadOnlySpan<double> rowWeights = default)
    {
        if (!rowWeights.IsEmpty && ofColumns)
        {
            WeightedSquares(ofColumns, rowWeights, result);
            return;
        }

        // The two rows, or columns, of a block have the same norm.
        bool isOfLines = ofColumns == linesAreColumns;
        var parts = new double[isOfLines ? lines.Rows : lines.Columns];
        lines.SquaredNorms(ofColumns: !isOfLines, parts);
        for (int j = 0; j < result.Length; j++)
            result[j] = isOfLines ? parts[j / 2] : parts[j] + parts[j ^ 1];
        if (!rowWeights.IsEmpty)
            Vec.Multiply(result, rowWeights, result);
    }

    internal override ColumnSet SelectColumns() => new ComplexColumns(this);

    internal override bool TryReadEntry(ref EntryCursor cursor, out (int Row, int Column, double Value) entry)
    {
        for (; cursor.Line < 2L * lines.Rows; cursor.Line++, cursor.Position = 0)
        {
            while (cursor.Position < lines.Columns)
            {
                int line = (int)cursor.Line, place = (int)cursor.Position++;
                var (row, column) = linesAreColumns ? (place, line) : (line, place);
                entry = (row, column, Entry(row, column));
                if (entry.Value != 0)
                    return true;
            }
        }

        entry = default;
        return false;
    }

    internal override void RequireFinite(string name) => lines.RequireFinite(name);

    private static DenseMatrix Lines(Pinned<double> pairs, int count, int length, long? stride)
    {
        ComplexShapes.RequireRoom(count, length);
        return new(pairs, count, 2 * length, columnMajor: false, 2 * stride);
    }

    private double* Pair(int row, int column) =>
        linesAreColumns ? lines.Line(column) + 2 * row : lines.Line(row) + 2 * column;

    private double Entry(int row, int column)
    {
        double* pair = Pair(row / 2, column / 2);
        return row % 2 == column % 2 ? pair[0] : (row % 2 - column % 2) * sign * pair[1];
    }

    /// <summary>Each line meets y for the real part of its result, and −iy for the imaginary part.</summary>
    private void DotLines(
        int count, ReadOnlySpan<double> y, Span<double> factors, Span<double> products, Span<double> results)
    {
        for (int v = 0; v < count; v++)
        {
            ReadOnlySpan<double> from = y.Slice(v * Rows, Rows);
            Span<double> forReal = factors.Slice(2 * v * Rows, Rows), forImaginary = factors[((2 * v + 1) * Rows)..];
            for (int i = 0; i < Rows; i += 2)
            {
                (forReal[i], forReal[i + 1]) = (from[i], sign * from[i + 1]);
                (forImaginary[i], forImaginary[i + 1]) = (from[i + 1], -sign * from[i]);
            }
        }

        linesTransposed.MultiplyTransposed(2 * count, factors, products);
        for (int v = 0; v < count; v++)
            Columnwise.Merge(products.Slice(v * Columns, Columns), 2, 1, results.Slice(v * Columns, Columns));
    }

    /// <summary>The lines are summed once with the real parts of y, and once with the imaginary parts.</summary>
    private void CombineLines(
        int count, ReadOnlySpan<double> y, Span<double> factors, Span<double> products, Span<double> results)
    {
        for (int v = 0; v < count; v++)
            Columnwise.Split(y.Slice(v * Rows, Rows), 2, 1, factors.Slice(v * Rows, Rows));
        lines.MultiplyTransposed(2 * count, factors, products);
        for (int v = 0; v < count; v++)
        {
            Span<double> withReal = products[(2 * v * Columns)..], withImaginary = withReal[Columns..];
            Span<double> to = results.Slice(v * Columns, Columns);
            for (int j = 0; j < Columns; j += 2)
            {
                to[j] = withReal[j] + sign * withImaginary[j + 1];
                to[j + 1] = withImaginary[j] - sign * withReal[j + 1];
            }
        }
    }
}
