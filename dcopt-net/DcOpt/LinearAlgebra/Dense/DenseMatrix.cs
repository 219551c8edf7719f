using System.Buffers;
using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>Dense storage in either order, with 64-bit offsets and an optional gap between lines.</summary>
internal sealed unsafe class DenseMatrix : StoredMatrix
{
    // A matrix with fewer entries is in cache anyway, and is not fetched ahead.
    private const long MinFetchedEntries = 1 << 19;

    // Up to this length the next four lines fit the second-level cache beside the present ones, and are fetched.
    // Longer lines are fetched so many entries ahead within themselves.
    private const int MaxFetchedLine = 4096;
    private const int FetchDistance = 256;

    // A weighted Gram matrix is summed by rows if only so many rows have a weight, or one row in so many.
    private const int FewWeightedRows = 8;
    private const int RowsPerWeightedRow = 6;

    // A product picks single entries if at most one entry of x in so many is not zero. Each costs a cache line.
    private const int ColumnsPerPickedEntry = 24;
    private const long CacheLine = 8;

    // With more vectors than this, a product with several has time to fetch the next lines at half the pace.
    private const int ManyVectors = 9;

    // A smaller symmetric matrix is read whole, since short rows do not repay the work at the diagonal.
    private const int MinTriangleOrder = 96;

    // A thread takes at least so many rows, and in a triangle looks for Ctrl-C once in so many.
    private const int MinRowsPerPart = 8;
    private const int RowsPerCheckpoint = 256;

    private readonly Pinned<double> data;
    private readonly long stride;

    public DenseMatrix(Pinned<double> data, int rows, int columns, bool columnMajor, long? stride = null)
        : base(rows, columns, columnMajor)
    {
        (this.data, this.stride) = (data, stride ?? LineLength);
        Require.That(this.stride >= LineLength, "The stride of a matrix must be at least the length of a line.");
        Require.That(
            (Int128)(LineCount - 1) * this.stride + LineLength <= data.Length,
            "The data of a matrix is shorter than its shape needs.");
        if (StoredEntries >= MinFetchedEntries)
            Ahead = LineLength <= MaxFetchedLine ? (nint)(4 * this.stride) : FetchDistance;
    }

    internal override long StoredEntries => (long)Rows * Columns;

    internal override bool HasDenseLines => true;

    /// <summary>How many entries ahead the kernels fetch; 0 for not at all.</summary>
    private nint Ahead { get; }

    internal override double* Line(int index) => data.Address + index * stride;

    internal override LinearOperator Transposed() => new DenseMatrix(data, Columns, Rows, !ColumnMajor, stride);

    internal override bool TryReadEntry(ref EntryCursor cursor, out (int Row, int Column, double Value) entry)
    {
        for (; cursor.Line < LineCount; cursor.Line++, cursor.Position = 0)
        {
            int line = (int)cursor.Line;
            for (int k = (int)cursor.Position; k < LineLength; k++)
            {
                double value = Entry(line, k);
                if (value == 0)
                    continue;
                cursor.Position = k + 1;
                entry = ColumnMajor ? (k, line, value) : (line, k, value);
                return true;
            }
        }

        entry = default;
        return false;
    }

    internal override bool TryAddDiagonal(double scale, Span<double> target)
    {
        for (int i = 0; i < Rows; i++)
            target[i] += scale * Entry(i, i);
        return true;
    }

    internal override void AddSymmetricPart(double scale, bool isSymmetric, SquareMatrix target)
    {
        for (int i = 0; i < Rows; i++)
        {
            Span<double> row = target.Row(i);
            Vec.AddScaled(isSymmetric ? scale : scale / 2, new(Line(i), i + 1), row);
            for (int j = 0; !isSymmetric && j <= i; j++)
                row[j] += scale / 2 * Line(j)[i];
        }
    }

    internal override bool TryAddGramByRows(ReadOnlySpan<double> weights, double scale, SquareMatrix target)
    {
        if (ColumnMajor || Vec.Nonzeros(weights) > Math.Max(FewWeightedRows, Rows / RowsPerWeightedRow))
            return false;
        for (int k = 0; k < Rows; k++)
        {
            if (weights[k] == 0)
                continue;
            for (int i = 0; i < Columns; i++)
                Vec.AddScaled(scale * weights[k] * Line(k)[i], new(Line(k), i + 1), target.Row(i));
        }

        return true;
    }

    /// <summary>Multiplies by the symmetric matrix whose lines begin like these, reading up to the diagonal.</summary>
    public void MultiplyByTriangle(ReadOnlySpan<double> x, Span<double> result)
    {
        int parts = Workers.PartsFor(StoredEntries / 2, Rows / MinRowsPerPart);
        double[] partials = ArrayPool<double>.Shared.Rent(parts * Rows);
        fixed (double* px = x[..Rows], pp = partials)
            Workers.Run(new Triangle { Matrix = this, X = px, Partials = pp }, parts);
        partials.AsSpan(0, Rows).CopyTo(result);
        for (int part = 1; part < parts; part++)
            Vec.AddScaled(1, partials.AsSpan(part * Rows, Rows), result);
        ArrayPool<double>.Shared.Return(partials);
        GC.KeepAlive(this);
    }

    internal override ColumnSet SelectColumns() => new DenseColumns(this);

    internal override void RequireFinite(string name)
    {
        for (int i = 0; i < LineCount; i++)
        {
            CheckpointAtLine(i);
            Require.AllFinite(new(Line(i), LineLength), name);
        }

        GC.KeepAlive(this);
    }

    internal override void SquaredNorms(bool ofColumns, Span<double> result, ReadOnlySpan<double> rowWeights = default)
    {
        double[] weighted = rowWeights.IsEmpty ? [] : new double[LineLength];
        result.Clear();
        for (int i = 0; i < LineCount; i++)
        {
            CheckpointAtLine(i);
            var line = new ReadOnlySpan<double>(Line(i), LineLength);
            ReadOnlySpan<double> other = rowWeights.IsEmpty ? line : weighted;
            if (!rowWeights.IsEmpty && ColumnMajor)
                Vec.Multiply(line, rowWeights, weighted);
            else if (!rowWeights.IsEmpty)
                Vec.Scale(rowWeights[i], line, weighted);
            if (ofColumns == ColumnMajor)
                result[i] = Vec.Dot(line, other);
            else
                TensorPrimitives.MultiplyAdd(line, other, result, result);
        }

        GC.KeepAlive(this);
    }

    protected override void DotLines(int start, int end, double* x, double* result)
    {
        int i = start;
        for (; i + 4 <= end; i += 4)
            Kernels.Dot4(Line(i), Line(i + 1), Line(i + 2), Line(i + 3), x, LineLength, result + i, Ahead);
        for (; i < end; i++)
            result[i] = Kernels.Dot(Line(i), x, LineLength);
    }

    protected override void AddLines(int start, int end, double* scales, bool skipZeros, double* result)
    {
        var sum = new LineSum(result, LineLength, Ahead);
        for (int i = start; i < end; i++)
        {
            if (!skipZeros || scales[i] != 0)
                sum.Add(scales[i], Line(i));
        }

        sum.Finish();
    }

    protected override void DotListedLines(ReadOnlySpan<int> lines, double* x, double* result)
    {
        for (int k = 0; k < lines.Length; k++)
        {
            double* next = Line(lines[Math.Min(k + 1, lines.Length - 1)]);
            result[lines[k]] = Kernels.DotFetching(Line(lines[k]), x, LineLength, next);
        }
    }

    protected override void DotLinesWithMany(int start, int end, int count, double* x, double* results)
    {
        if (count < 2)
        {
            base.DotLinesWithMany(start, end, count, x, results);
            return;
        }

        // A tile that overhangs repeats the last line or vector.
        double** lines = stackalloc double*[4];
        double** vectors = stackalloc double*[3];
        double* tile = stackalloc double[12];
        int pace = count > ManyVectors ? 1 : 2;
        for (int top = start; top < end; top += 4)
        {
            for (int r = 0; r < 4; r++)
                lines[r] = Line(Math.Min(top + r, end - 1));
            for (int first = 0; first < count; first += 3)
            {
                for (int c = 0; c < 3; c++)
                    vectors[c] = x + (long)Math.Min(first + c, count - 1) * LineLength;
                Kernels.DotTile(lines, vectors, LineLength, tile, Line(top + 4 + first / 3 * pace), pace);
                for (int c = 0; c < Math.Min(3, count - first); c++)
                {
                    for (int r = 0; r < Math.Min(4, end - top); r++)
                        results[(long)(first + c) * LineCount + top + r] = tile[3 * r + c];
                }
            }
        }
    }

    protected override bool TryMultiplyFewNonzeros(ReadOnlySpan<double> x, Span<double> result)
    {
        int count = Vec.Nonzeros(x);
        if (count > Columns / ColumnsPerPickedEntry)
            return false;
        int[] nonzeros = ArrayPool<int>.Shared.Rent(count);
        for (int j = 0, k = 0; k < count; j++)
        {
            if (x[j] != 0)
                nonzeros[k++] = j;
        }

        fixed (int* indices = nonzeros)
        fixed (double* px = x, pr = result[..Rows])
        {
            var job = new Picking { Matrix = this, Indices = indices, Count = count, X = px, Result = pr };
            Workers.Run(job, Workers.PartsFor(CacheLine * count * Rows, Rows / MinRowsPerPart));
        }

        ArrayPool<int>.Shared.Return(nonzeros);
        GC.KeepAlive(this);
        return true;
    }

    protected override bool TryMultiplyByTriangle(ReadOnlySpan<double> x, Span<double> result)
    {
        if (Rows < MinTriangleOrder)
            return false;
        MultiplyByTriangle(x, result);
        return true;
    }

    private double Entry(int line, int k) => Line(line)[k];

    private struct Triangle : IJob
    {
        public DenseMatrix Matrix;
        public double* X, Partials;

        public readonly void Run(int part, int parts)
        {
            int n = Matrix.Rows;
            var (start, end) = Workers.TriangleRange(n, part, parts);
            double* sum = Partials + (long)part * n;
            double* dots = stackalloc double[4];
            new Span<double>(sum, n).Clear();
            for (int i = start; i < end; i += 4)
            {
                if (i % RowsPerCheckpoint >= RowsPerCheckpoint - 4)
                    Workers.Checkpoint();
                int height = Math.Min(4, end - i);
                if (height == 4)
                {
                    Kernels.DotAndAdd4(
                        Matrix.Line(i), Matrix.Line(i + 1), Matrix.Line(i + 2), Matrix.Line(i + 3),
                        X, X + i, sum, i, dots, Matrix.Ahead);
                }

                // What the kernel leaves: the block on the diagonal, and the last few rows.
                for (int r = 0; r < height; r++)
                {
                    double* line = Matrix.Line(i + r);
                    double own = X[i + r];
                    double total = (height == 4 ? dots[r] : Kernels.Dot(line, X, i)) + line[i + r] * own;
                    if (height < 4)
                        Kernels.AddScaled(own, line, sum, i);
                    for (int j = i; j < i + r; j++)
                    {
                        total += line[j] * X[j];
                        sum[j] += line[j] * own;
                    }

                    sum[i + r] += total;
                }
            }
        }
    }

    private struct Picking : IJob
    {
        public DenseMatrix Matrix;
        public int* Indices;
        public int Count;
        public double* X, Result;

        public readonly void Run(int part, int parts)
        {
            var (start, end) = Workers.Range(Matrix.Rows, part, parts);
            for (int i = start; i < end; i++)
            {
                double* row = Matrix.Line(i);
                double sum = 0;
                for (int k = 0; k < Count; k++)
                    sum += row[Indices[k]] * X[Indices[k]];
                Result[i] = sum;
            }
        }
    }
}
