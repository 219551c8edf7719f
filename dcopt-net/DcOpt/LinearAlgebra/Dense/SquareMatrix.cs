namespace DcOpt;

/// <summary>
/// A square work matrix, stored by rows, that can grow and keep its entries. As a symmetric matrix it is given by
/// its lower triangle.
/// </summary>
internal sealed class SquareMatrix : ISymmetricMatrix
{
    // The entries in a cache line.
    private const int CacheLine = 8;

    // A matrix that grows reserves one further row in so many.
    private const int RowsPerSpareRow = 4;

    // The upper triangle is filled from so many rows at a time, which stay in cache.
    private const int MirroredRows = 16;

    public double[] Data { get; private set; } = [];

    public int Size { get; private set; }

    public int Stride { get; private set; }

    public ref double this[int row, int column] => ref Data[row * Stride + column];

    public Span<double> Row(int row) => Data.AsSpan(row * Stride, Size);

    /// <summary>A row up to and including the diagonal.</summary>
    public Span<double> LowerRow(int row) => Row(row)[..(row + 1)];

    public void ClearLowerTriangle()
    {
        for (int row = 0; row < Size; row++)
            LowerRow(row).Clear();
    }

    public void AddLowerTriangle(double scale, SquareMatrix other)
    {
        for (int row = 0; row < other.Size; row++)
            Vec.AddScaled(scale, other.LowerRow(row), Row(row));
    }

    public void CopyLowerTriangle(SquareMatrix target)
    {
        for (int row = 0; row < Size; row++)
            LowerRow(row).CopyTo(target.Row(row));
    }

    public void CopyDiagonal(Span<double> diagonal)
    {
        for (int i = 0; i < Size; i++)
            diagonal[i] = this[i, i];
    }

    /// <summary>Reads the lower triangle only.</summary>
    void ISymmetricOperator.Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        for (int row = 0; row < Size; row++)
        {
            result[row] = Vec.Dot(LowerRow(row), v);
            Vec.AddScaled(v[row], Row(row)[..row], result);
        }
    }

    /// <summary>A view of the entries, until the matrix grows.</summary>
    public DenseMatrix AsOperator() => new(new Pinned<double>(Data), Size, Size, columnMajor: false, Stride);

    /// <summary>Takes a new size and keeps nothing: all entries are undefined.</summary>
    public void Reset(int size)
    {
        Size = 0;
        Resize(size);
    }

    /// <summary>Entries outside the former size are undefined.</summary>
    public void Resize(int size)
    {
        if (size > Stride)
        {
            // An odd number of cache lines keeps a column from falling into one cache set.
            int cacheLines = (size + size / RowsPerSpareRow + CacheLine - 1) / CacheLine;
            int stride = (cacheLines | 1) * CacheLine;
            if ((long)stride * stride > Array.MaxLength)
                throw new InsufficientMemoryException($"A dense work matrix of order {size} is too large.");
            double[] data = SolveScope.Borrow(stride * stride);
            for (int row = 0; row < Size; row++)
                Row(row).CopyTo(data.AsSpan(row * stride));
            (Data, Stride) = (data, stride);
        }

        Size = size;
    }

    /// <summary>result = Σ scales[a] · row rows[a].</summary>
    public unsafe void CombineRows(ReadOnlySpan<int> rows, ReadOnlySpan<double> scales, Span<double> result)
    {
        result[..Size].Clear();
        fixed (double* data = Data, target = result)
        {
            var sum = new LineSum(target, Size);
            for (int a = 0; a < rows.Length; a++)
                sum.Add(scales[a], data + rows[a] * Stride);
            sum.Finish();
        }
    }

    /// <summary>Keeps the rows and columns at these increasing positions.</summary>
    public void Keep(ReadOnlySpan<int> positions)
    {
        for (int a = 0; a < positions.Length; a++)
        {
            Span<double> source = Row(positions[a]);
            Span<double> target = Row(a);
            for (int b = 0; b < positions.Length; b++)
                target[b] = source[positions[b]];
        }

        Size = positions.Length;
    }

    /// <summary>Copies the lower triangle's rows from <paramref name="first"/> on into the upper triangle.</summary>
    public void Mirror(int first = 0)
    {
        for (int top = first; top < Size; top += MirroredRows)
        {
            int bottom = Math.Min(top + MirroredRows, Size);
            for (int column = 0; column < bottom; column++)
            {
                Span<double> target = Row(column);
                for (int row = Math.Max(top, column + 1); row < bottom; row++)
                    target[row] = this[row, column];
            }
        }
    }
}
