namespace DcOpt;

// What only some matrices can do. Callers ask the property that guards a method, never the class of the matrix.
public abstract partial class LinearOperator
{
    /// <summary>The stored entries; 0 when matrix-free.</summary>
    internal virtual long StoredEntries => 0;

    /// <summary>Whether the entries are stored just as they are, dense or sparse.</summary>
    internal virtual bool IsExplicit => false;

    /// <summary>Whether columns and entries can be had without products. Every explicit matrix has them.</summary>
    internal virtual bool HasColumns => IsExplicit;

    /// <summary>Whether each column lies in one piece, so that a few can be read without touching the rest.</summary>
    internal virtual bool HasContiguousColumns => false;

    /// <summary>Whether each line, a row or a column as the order of storage has it, is a dense vector.</summary>
    internal virtual bool HasDenseLines => false;

    /// <summary>Whether a product runs the caller's code, which may not be safe on other threads.</summary>
    internal virtual bool CallsBack => false;

    /// <summary>An empty selection of columns. Needs <see cref="HasColumns"/>.</summary>
    internal virtual ColumnSet SelectColumns() => throw Lacks(nameof(HasColumns));

    /// <summary>The entries; those at one position add up. Needs <see cref="HasColumns"/>.</summary>
    internal MatrixEntries Entries() => new(this);

    /// <summary>One step of <see cref="Entries"/>; false after the last entry.</summary>
    internal virtual bool TryReadEntry(ref EntryCursor cursor, out (int Row, int Column, double Value) entry) =>
        throw Lacks(nameof(HasColumns));

    /// <summary>
    /// Sums the squares of the stored entries in each column, or in each row, with a weight for each place along it.
    /// Needs <see cref="HasColumns"/>.
    /// </summary>
    internal virtual void WeightedSquares(bool ofColumns, ReadOnlySpan<double> weights, Span<double> result)
    {
        result.Clear();
        foreach (var (row, column, value) in Entries())
            result[ofColumns ? column : row] += weights[ofColumns ? row : column] * value * value;
    }

    /// <summary>The transpose, over the same memory. Needs <see cref="IsExplicit"/>.</summary>
    internal virtual LinearOperator Transposed() => throw Lacks(nameof(IsExplicit));

    /// <summary>Adds scale times the diagonal of a square matrix; false if its entries cannot be read.</summary>
    internal virtual bool TryAddDiagonal(double scale, Span<double> target)
    {
        if (!IsExplicit)
            return false;
        foreach (var (row, column, value) in Entries())
            target[row] += row == column ? scale * value : 0;
        return true;
    }

    /// <summary>Adds scale·½(A + Aᵀ) to the lower triangle. Needs <see cref="IsExplicit"/>.</summary>
    internal virtual void AddSymmetricPart(double scale, bool isSymmetric, SquareMatrix target)
    {
        foreach (var (row, column, value) in Entries())
            target[Math.Max(row, column), Math.Min(row, column)] += (row == column ? scale : scale / 2) * value;
    }

    /// <summary>Adds scale·Aᵀ diag(weights) A to the lower triangle row by row, if that is the cheaper way.</summary>
    internal virtual bool TryAddGramByRows(ReadOnlySpan<double> weights, double scale, SquareMatrix target) => false;

    /// <summary>The product with a matrix that the caller knows to be symmetric, which may be quicker.</summary>
    internal virtual void MultiplySymmetric(ReadOnlySpan<double> x, Span<double> result) => Multiply(x, result);

    /// <summary>Sets only these entries of Aᵀy. Needs <see cref="HasContiguousColumns"/>.</summary>
    internal virtual void DotChosenColumns(ReadOnlySpan<int> columns, ReadOnlySpan<double> y, Span<double> result) =>
        throw Lacks(nameof(HasContiguousColumns));

    /// <summary>The first entry of a line. Needs <see cref="HasDenseLines"/>.</summary>
    internal virtual unsafe double* Line(int index) => throw Lacks(nameof(HasDenseLines));

    private static NotSupportedException Lacks(string capability) => new($"This needs a matrix with {capability}.");
}
