using System.Buffers;

namespace DcOpt;

/// <summary>
/// A matrix stored as lines: rows, or columns. Dense and sparse storage each supply two loops over a range of
/// lines; the order, the threads and the one-pass gradient are handled here.
/// </summary>
internal abstract unsafe class StoredMatrix(int rows, int columns, bool columnMajor) : LinearOperator(rows, columns)
{
    // Entries in a block of rows that is still in cache when it is read the second time.
    private const int BlockEntries = 1 << 13;

    // Entries read between two looks for Ctrl-C: some milliseconds of work.
    private const long SliceEntries = 1 << 22;

    // A pass over blocks of lines looks for Ctrl-C once in so many.
    private const int BlocksPerCheckpoint = 64;

    // A thread takes at least so many lines, and sums at least so many into a vector of its own.
    private const int MinLinesPerPart = 8;
    private const long MinLinesPerPartialSum = 16;

    // Products with several vectors of a matrix stored by rows use at most so many threads, which each read all of it.
    private const int MaxPartsOverVectors = 2;

    // A symmetric product skips the zeros of x once more than one entry in so many is zero.
    private const int EntriesPerSkippedZero = 8;

    public bool ColumnMajor { get; } = columnMajor;

    public int LineCount => ColumnMajor ? Columns : Rows;

    public int LineLength => ColumnMajor ? Rows : Columns;

    internal override bool IsExplicit => true;

    internal override bool HasContiguousColumns => ColumnMajor;

    private int BlockLines => (int)Math.Max(4, BlockEntries / (StoredEntries / LineCount + 1) & ~3);

    private int LinesInSlice => (int)Math.Max(4, SliceEntries / (StoredEntries / LineCount + 1) & ~3);

    private int Parts => Workers.PartsFor(StoredEntries, LineCount / MinLinesPerPart);

    internal override void Multiply(ReadOnlySpan<double> x, Span<double> result)
    {
        if (ColumnMajor)
            Combine(x, result, skipZeros: true);
        else if (!TryMultiplyFewNonzeros(x, result))
            Dots(x, result);
    }

    // No entry is skipped here, so a NaN anywhere in the matrix shows in the first gradient.
    internal override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result)
    {
        if (ColumnMajor)
            Dots(y, result);
        else
            Combine(y, result, skipZeros: false);
    }

    internal override double Gradient(
        ReadOnlySpan<double> x, IRowFunction function, Span<double> z, Span<double> slopes, Span<double> gradient)
    {
        if (ColumnMajor || (StoredEntries == (long)Rows * Columns && !x.ContainsAnyExcept(0.0)))
            return base.Gradient(x, function, z, slopes, gradient);
        fixed (double* px = x[..Columns], pz = z[..Rows], ps = slopes[..Rows])
        {
            var job = new Accumulation { Matrix = this, Function = function, X = px, Z = pz, Scales = ps };
            return Accumulate(job, StoredEntries, gradient);
        }
    }

    /// <summary>Aᵀy for several y, stored one after the other, while reading A from memory about once.</summary>
    internal override void MultiplyTransposed(int count, ReadOnlySpan<double> y, Span<double> results)
    {
        results[..(count * Columns)].Clear();
        int parts = ColumnMajor ? Parts : Math.Min(count, MaxPartsOverVectors);
        fixed (double* py = y[..(count * Rows)], pr = results)
            Workers.Run(new ManyProducts { Matrix = this, Count = count, Y = py, Results = pr }, parts);
        GC.KeepAlive(this);
    }

    internal override void DotChosenColumns(ReadOnlySpan<int> columns, ReadOnlySpan<double> y, Span<double> result)
    {
        fixed (int* chosen = columns)
        fixed (double* px = y[..LineLength], pr = result[..LineCount])
        {
            var job = new ChosenProducts { Matrix = this, Lines = chosen, Count = columns.Length, X = px, Result = pr };
            long work = StoredEntries / LineCount * columns.Length;
            Workers.Run(job, Workers.PartsFor(work, columns.Length / MinLinesPerPart));
        }

        GC.KeepAlive(this);
    }

    /// <summary>The lines of a symmetric matrix are columns in either order, so zeros of x can be skipped.</summary>
    internal override void MultiplySymmetric(ReadOnlySpan<double> x, Span<double> result)
    {
        if (x.Length - Vec.Nonzeros(x) > x.Length / EntriesPerSkippedZero)
            Combine(x, result, skipZeros: true);
        else if (!TryMultiplyByTriangle(x, result))
            Dots(x, result);
    }

    /// <summary>result[i] = line i · x, for i in [start, end).</summary>
    protected abstract void DotLines(int start, int end, double* x, double* result);

    /// <summary><see cref="DotLines"/> for a list of lines.</summary>
    protected virtual void DotListedLines(ReadOnlySpan<int> lines, double* x, double* result)
    {
        foreach (int line in lines)
            DotLines(line, line + 1, x, result);
    }

    /// <summary><see cref="DotLines"/> for several vectors. Vectors and results follow one another.</summary>
    protected virtual void DotLinesWithMany(int start, int end, int count, double* x, double* results)
    {
        for (long v = 0; v < count; v++)
            DotLines(start, end, x + v * LineLength, results + v * LineCount);
    }

    /// <summary>result += Σ scales[i] line i, for i in [start, end).</summary>
    protected abstract void AddLines(int start, int end, double* scales, bool skipZeros, double* result);

    /// <summary>Multiplies by reading only the columns that matter, if that is faster.</summary>
    protected virtual bool TryMultiplyFewNonzeros(ReadOnlySpan<double> x, Span<double> result) => false;

    /// <summary>Multiplies by a symmetric matrix while reading half of it, if that is faster.</summary>
    protected virtual bool TryMultiplyByTriangle(ReadOnlySpan<double> x, Span<double> result) => false;

    /// <summary>For a pass over dense lines on one thread: looks for Ctrl-C once in a slice.</summary>
    protected void CheckpointAtLine(int line)
    {
        if (line > 0 && (long)line * LineLength % SliceEntries < LineLength)
            Workers.Checkpoint();
    }

    /// <summary>The next slice of [start, end), or false when none is left; looks for Ctrl-C between slices.</summary>
    private bool NextSlice(ref int start, int end, out int first)
    {
        first = start;
        start += Math.Min(LinesInSlice, end - start);
        if (start < end)
            Workers.Checkpoint();
        return first < end;
    }

    private void Dots(ReadOnlySpan<double> x, Span<double> result)
    {
        fixed (double* px = x[..LineLength], pr = result[..LineCount])
            Workers.Run(new Products { Matrix = this, X = px, Result = pr }, Parts);
        GC.KeepAlive(this);
    }

    private void Combine(ReadOnlySpan<double> scales, Span<double> result, bool skipZeros)
    {
        long work = skipZeros ? StoredEntries / LineCount * Vec.Nonzeros(scales[..LineCount]) : StoredEntries;
        fixed (double* ps = scales[..LineCount])
            Accumulate(new Accumulation { Matrix = this, Scales = ps, SkipZeros = skipZeros }, work, result);
    }

    private double Accumulate(Accumulation job, long work, Span<double> result)
    {
        // Each further part sums into a vector of its own, which must stay small beside the work.
        int length = LineLength;
        long pieces = Math.Min(LineCount / MinLinesPerPart, work / (MinLinesPerPartialSum * length));
        int parts = Workers.PartsFor(work, (int)Math.Min(pieces, Array.MaxLength / length));
        double[] partials = ArrayPool<double>.Shared.Rent((parts - 1) * length);
        double* values = stackalloc double[Workers.MaxParts];
        fixed (double* first = result[..length], others = partials)
        {
            job.First = first;
            job.Others = others;
            job.Values = values;
            Workers.Run(job, parts);
            for (int part = 1; part < parts; part++)
            {
                Kernels.AddScaled(1, others + (long)(part - 1) * length, first, length);
                values[0] += values[part];
            }
        }

        ArrayPool<double>.Shared.Return(partials);
        GC.KeepAlive(this);
        return values[0];
    }

    private struct Products : IJob
    {
        public StoredMatrix Matrix;
        public double* X, Result;

        public readonly void Run(int part, int parts)
        {
            var (start, end) = Workers.Range(Matrix.LineCount, part, parts);
            while (Matrix.NextSlice(ref start, end, out int first))
                Matrix.DotLines(first, start, X, Result);
        }
    }

    private struct ChosenProducts : IJob
    {
        public StoredMatrix Matrix;
        public int* Lines;
        public int Count;
        public double* X, Result;

        public readonly void Run(int part, int parts)
        {
            var (start, end) = Workers.Range(Count, part, parts);
            while (Matrix.NextSlice(ref start, end, out int first))
                Matrix.DotListedLines(new(Lines + first, start - first), X, Result);
        }
    }

    private struct ManyProducts : IJob
    {
        public StoredMatrix Matrix;
        public int Count;
        public double* Y, Results;

        // Parts take lines where each line has results of its own, and otherwise they take vectors.
        public readonly void Run(int part, int parts)
        {
            var (start, end) = Matrix.ColumnMajor
                ? Workers.Range(Matrix.LineCount, part, parts)
                : (0, Matrix.LineCount);
            for (int first = start, last; first < end; first = last)
            {
                last = first + Math.Min(Matrix.BlockLines, end - first);
                if (first / Matrix.BlockLines % BlocksPerCheckpoint == BlocksPerCheckpoint - 1)
                    Workers.Checkpoint();
                if (Matrix.ColumnMajor)
                {
                    Matrix.DotLinesWithMany(first, last, Count, Y, Results);
                    continue;
                }

                for (long v = part; v < Count; v += parts)
                    Matrix.AddLines(first, last, Y + v * Matrix.Rows, skipZeros: false, Results + v * Matrix.Columns);
            }
        }
    }

    /// <summary>Sums multiples of lines. With a function, the multiples are its slopes at their products.</summary>
    private struct Accumulation : IJob
    {
        public StoredMatrix Matrix;
        public IRowFunction? Function;
        public bool SkipZeros;
        public double* X, Z, Scales, First, Others, Values;

        public readonly void Run(int part, int parts)
        {
            var (start, end) = Workers.Range(Matrix.LineCount, part, parts);
            double* sum = part == 0 ? First : Others + (long)(part - 1) * Matrix.LineLength;
            new Span<double>(sum, Matrix.LineLength).Clear();
            Values[part] = 0;
            while (Matrix.NextSlice(ref start, end, out int first))
            {
                if (Function is null)
                    Matrix.AddLines(first, start, Scales, SkipZeros, sum);
                else
                    Values[part] += AddGradient(Function, first, start, sum);
            }
        }

        private readonly double AddGradient(IRowFunction function, int start, int end, double* sum)
        {
            int block = Matrix.BlockLines;
            double value = 0;
            for (int first = start, count; first < end; first += count)
            {
                count = Math.Min(block, end - first);
                Matrix.DotLines(first, first + count, X, Z);
                value += function.Evaluate(first, new(Z + first, count), new(Scales + first, count));
                Matrix.AddLines(first, first + count, Scales, skipZeros: false, sum);
            }

            return value;
        }
    }
}
