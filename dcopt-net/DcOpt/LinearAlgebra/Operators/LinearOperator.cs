using System.Buffers;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Storage;

namespace DcOpt;

/// <summary>Writes the product of a matrix with <paramref name="x"/> into <paramref name="result"/>.</summary>
public delegate void MatrixProduct(ReadOnlySpan<double> x, Span<double> result);

/// <summary>A sum of functions of single entries of Ax, which lets a matrix form the gradient in one pass.</summary>
internal interface IRowFunction
{
    /// <summary>
    /// The value and derivatives of the rows from <paramref name="first"/> on. Called from several threads.
    /// </summary>
    double Evaluate(int first, ReadOnlySpan<double> z, Span<double> slopes);
}

/// <summary>
/// A matrix: dense or sparse over the caller's memory, which is read and never copied, or matrix-free.
/// </summary>
public abstract partial class LinearOperator
{
    // Below this a scan for NaN costs nothing. Larger matrices are scanned only once a product is not finite.
    private const long EagerScanLimit = 1 << 18;

    // Random products behind an estimate of the norms of rows or columns.
    private const int NormSamples = 8;

    private protected LinearOperator(int rows, int columns)
    {
        Require.That(rows > 0 && columns > 0, $"A matrix must not be empty, got shape ({rows}, {columns}).");
        (Rows, Columns) = (rows, columns);
    }

    /// <summary>The number of rows.</summary>
    public int Rows { get; }

    /// <summary>The number of columns.</summary>
    public int Columns { get; }

    /// <summary>Views a rectangular array.</summary>
    public static implicit operator LinearOperator(double[,] entries) => Dense(entries);

    /// <inheritdoc cref="FromMatrix"/>
    public static implicit operator LinearOperator(Matrix<double> matrix) => FromMatrix(matrix);

    /// <summary>Views a dense, sparse or diagonal Math.NET matrix.</summary>
    public static LinearOperator FromMatrix(Matrix<double> matrix)
    {
        ArgumentNullException.ThrowIfNull(matrix);
        int rows = matrix.RowCount, columns = matrix.ColumnCount;
        switch (matrix.Storage)
        {
            case DenseColumnMajorMatrixStorage<double> dense:
                return Dense(dense.Data, rows, columns, columnMajor: true);
            case SparseCompressedRowMatrixStorage<double> sparse:
                // Setting a new entry moves Math.NET to larger arrays but keeps the row pointers, which would then
                // point past these. So the pointers are copied.
                return Csr(sparse.Values, sparse.ColumnIndices, sparse.RowPointers.ToArray(), rows, columns);
            case DiagonalMatrixStorage<double> diagonal:
                int[] indices = [.. Enumerable.Range(0, diagonal.Data.Length)];
                int[] starts = [.. Enumerable.Range(0, rows + 1).Select(row => Math.Min(row, columns))];
                return Csr(diagonal.Data, indices, starts, rows, columns);
            default:
                return Dense(matrix.ToArray());
        }
    }

    /// <summary>Views a rectangular array.</summary>
    public static LinearOperator Dense(double[,] entries)
    {
        ArgumentNullException.ThrowIfNull(entries);
        int rows = entries.GetLength(0), columns = entries.GetLength(1);
        return new DenseMatrix(new Pinned<double>(entries), rows, columns, columnMajor: false);
    }

    /// <summary>Views entries stored row after row, or column after column.</summary>
    public static LinearOperator Dense(ReadOnlyMemory<double> entries, int rows, int columns, bool columnMajor = false)
    {
        Require.Length(entries.Length, (long)rows * columns, nameof(entries), "the shape needs");
        return new DenseMatrix(new Pinned<double>(entries), rows, columns, columnMajor);
    }

    /// <summary>Views compressed sparse rows. Indices may be unsorted; repeated entries add up.</summary>
    public static LinearOperator Csr(
        ReadOnlyMemory<double> entries, ReadOnlyMemory<int> indices, ReadOnlyMemory<int> starts,
        int rows, int columns) =>
        new SparseMatrix<int>(new(entries), new(indices), new(starts), rows, columns, columnMajor: false);

    /// <summary>Views compressed sparse columns. Indices may be unsorted; repeated entries add up.</summary>
    public static LinearOperator Csc(
        ReadOnlyMemory<double> entries, ReadOnlyMemory<int> indices, ReadOnlyMemory<int> starts,
        int rows, int columns) =>
        new SparseMatrix<int>(new(entries), new(indices), new(starts), rows, columns, columnMajor: true);

    /// <summary>A matrix known by its products with vectors.</summary>
    public static LinearOperator FromProducts(
        int rows, int columns, MatrixProduct multiply, MatrixProduct multiplyTransposed)
    {
        ArgumentNullException.ThrowIfNull(multiply);
        ArgumentNullException.ThrowIfNull(multiplyTransposed);
        return new MatrixFree(rows, columns, multiply, multiplyTransposed);
    }

    /// <inheritdoc/>
    public override string ToString() => $"<{Rows}x{Columns} matrix>";

    /// <summary>
    /// Views another library's matrix, given its strides in bytes; null if neither its rows nor its columns are
    /// contiguous.
    /// </summary>
    internal static unsafe LinearOperator? TryStrided(
        double* first, ReadOnlySpan<long> extents, ReadOnlySpan<long> strides, object owner)
    {
        Require.That(extents.Length == 2, $"matrix must have 2 axes, got {extents.Length}.");
        Require.That(
            !extents.ContainsAnyExceptInRange(1, int.MaxValue - 1),
            $"matrix must have from 1 to 2^31 - 2 rows and columns, got shape ({extents[0]}, {extents[1]}).");
        if ((nuint)first % sizeof(double) != 0)
            return null;

        // The lines are counted along this axis: rows are tried first, and then columns.
        for (int axis = 0; axis < 2; axis++)
        {
            long lines = extents[axis], length = extents[1 - axis];
            var (stride, rest) = lines == 1 ? (length, 0) : Math.DivRem(strides[axis], sizeof(double));
            bool isContiguous = length == 1 || strides[1 - axis] == sizeof(double);
            if (!isContiguous || rest != 0 || stride < length)
                continue;
            var data = new Pinned<double>(first, (lines - 1) * stride + length, owner);
            return new DenseMatrix(data, (int)extents[0], (int)extents[1], columnMajor: axis == 1, stride);
        }

        return null;
    }

    internal abstract void Multiply(ReadOnlySpan<double> x, Span<double> result);

    internal abstract void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result);

    /// <summary>Aᵀy for several y, stored one after the other.</summary>
    internal virtual void MultiplyTransposed(int count, ReadOnlySpan<double> y, Span<double> results)
    {
        for (int k = 0; k < count; k++)
            MultiplyTransposed(y.Slice(k * Rows, Rows), results.Slice(k * Columns, Columns));
    }

    /// <summary>Sets z = Ax, the slopes of the function there, and gradient = Aᵀ slopes; returns the value.</summary>
    internal virtual double Gradient(
        ReadOnlySpan<double> x, IRowFunction function, Span<double> z, Span<double> slopes, Span<double> gradient)
    {
        Multiply(x, z);
        double value = function.Evaluate(0, z, slopes);
        MultiplyTransposed(slopes, gradient);
        return value;
    }

    /// <summary>
    /// The squared norm of each column, or of each row. Without entries it is estimated from random products,
    /// unweighted.
    /// </summary>
    internal virtual void SquaredNorms(bool ofColumns, Span<double> result, ReadOnlySpan<double> rowWeights = default)
    {
        var random = new SplitMix(1);
        double[] rented = ArrayPool<double>.Shared.Rent(checked(Rows + Columns));
        Span<double> probe = rented.AsSpan(0, ofColumns ? Rows : Columns);
        Span<double> image = rented.AsSpan(probe.Length, result.Length);
        result.Clear();
        for (int sample = 0; sample < NormSamples; sample++)
        {
            random.Fill(probe);
            if (ofColumns)
                MultiplyTransposed(probe, image);
            else
                Multiply(probe, image);

            // An entry of the probe has variance 1/3.
            for (int i = 0; i < result.Length; i++)
                result[i] += 3 * image[i] * image[i] / NormSamples;
        }

        ArrayPool<double>.Shared.Return(rented);
    }

    internal virtual void RequireFinite(string name)
    {
    }

    /// <summary>The checks that a term makes on its matrix argument.</summary>
    internal static LinearOperator Checked(LinearOperator matrix, string name)
    {
        ArgumentNullException.ThrowIfNull(matrix, name);
        if (matrix.StoredEntries <= EagerScanLimit)
            matrix.RequireFinite(name);
        return matrix;
    }

    private sealed class MatrixFree(int rows, int columns, MatrixProduct multiply, MatrixProduct multiplyTransposed)
        : LinearOperator(rows, columns)
    {
        internal override bool CallsBack => true;

        internal override void Multiply(ReadOnlySpan<double> x, Span<double> result) => multiply(x, result);

        internal override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result) =>
            multiplyTransposed(y, result);
    }
}
