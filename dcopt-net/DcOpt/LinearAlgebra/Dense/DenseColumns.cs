using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// Columns of a dense matrix. In column-major order they are read in place. In row-major order they are copied
/// while they are a small part of the matrix, and beyond that are streamed a panel of rows at a time.
/// </summary>
internal sealed unsafe class DenseColumns(DenseMatrix matrix) : ColumnSet
{
    // Rows of a panel: four of its columns stay in the first-level cache while the others stream past.
    private const int PanelRows = 512;

    // Columns of a panel that stay in the second-level cache while the rows of the Gram matrix go by.
    private const int BandColumns = 120;

    // Copies may take so many entries, or one in so many of the matrix if that is more.
    private const long MinCopyBudget = 1 << 22;
    private const int EntriesPerCopiedEntry = 10;

    // The room for copies grows to this multiple of what is needed.
    private const int CopyGrowth = 3;

    // The entries in a cache line, and the length of a buffer on the stack.
    private const int CacheLine = 8;
    private const int Chunk = 256;

    // A thread that combines columns takes at least so many rows.
    private const int MinRowsPerPart = 400;

    // A multiply-add in a tile of the Gram matrix is about this much quicker than one in a product.
    private const int TileSpeedup = 8;

    // The rows of the Gram matrix before this one are too quick to need a look for Ctrl-C.
    private const int FirstCheckedRow = 256;

    private readonly long copyBudget = Math.Max(MinCopyBudget, matrix.StoredEntries / EntriesPerCopiedEntry);
    private int[] selected = [];
    private double[] copies = [], scattered = [];
    private bool streamed;

    public override long Entries => (long)Count * matrix.Rows;

    public override bool HasColumnAccess => !streamed;

    private int Rows => matrix.Rows;

    public override void Clear()
    {
        base.Clear();
        streamed = false;
    }

    public override void Append(ReadOnlySpan<int> columns)
    {
        int first = Count;
        Count += columns.Length;
        Vec.Grow(ref selected, Count);
        columns.CopyTo(selected.AsSpan(first));
        if (matrix.ColumnMajor)
            return;
        streamed |= Entries > Math.Min(copyBudget, Array.MaxLength);
        if (streamed)
        {
            Vec.Grow(ref scattered, matrix.Columns);
            return;
        }

        if (copies.Length < Entries)
        {
            long length = Math.Min(CopyGrowth * Entries, copyBudget);
            double[] larger = SolveScope.Borrow((int)Math.Min(length, Array.MaxLength));
            copies.AsSpan(0, first * matrix.Rows).CopyTo(larger);
            copies = larger;
        }

        Gather(first, 0, matrix.Rows);
    }

    public override bool TryKeep(ReadOnlySpan<int> positions)
    {
        if (streamed)
            return false;
        for (int k = 0; k < positions.Length; k++)
        {
            if (!matrix.ColumnMajor && positions[k] != k)
                Column(positions[k]).CopyTo(copies.AsSpan(k * matrix.Rows));
            selected[k] = selected[positions[k]];
        }

        Count = positions.Length;
        return true;
    }

    // Columns are mostly read in turn, so the next one is fetched meanwhile.
    public override double Dot(int k, ReadOnlySpan<double> y)
    {
        fixed (double* column = Column(k), next = Column(Math.Min(k + 1, Count - 1)), other = y[..Rows])
            return Kernels.DotFetching(column, other, Rows, next);
    }

    public override void AddTo(int k, double scale, ReadOnlySpan<double> weights, Span<double> y)
    {
        ReadOnlySpan<double> column = Column(k);
        if (weights.IsEmpty)
        {
            Vec.AddScaled(scale, column, y);
            return;
        }

        Span<double> weighted = stackalloc double[Chunk];
        for (int start = 0; start < column.Length; start += weighted.Length)
        {
            int count = Math.Min(weighted.Length, column.Length - start);
            Vec.Multiply(column.Slice(start, count), weights.Slice(start, count), weighted);
            Vec.AddScaled(scale, weighted[..count], y[start..]);
        }
    }

    public override double SquaredNorm(int k, ReadOnlySpan<double> weights)
    {
        ReadOnlySpan<double> column = Column(k);
        if (weights.IsEmpty)
            return Dot(k, column);
        double sum = 0;
        for (int i = 0; i < column.Length; i++)
            sum += weights[i] * column[i] * column[i];
        return sum;
    }

    public override void Multiply(ReadOnlySpan<double> coefficients, Span<double> result)
    {
        if (!streamed)
        {
            fixed (double* own = copies, scales = coefficients[..Count], sum = result[..matrix.Rows])
            {
                var job = new Combination { Set = this, Own = own, Scales = scales, Sum = sum };
                long work = (long)Vec.Nonzeros(coefficients[..Count]) * matrix.Rows;
                Workers.Run(job, Workers.PartsFor(work, matrix.Rows / MinRowsPerPart));
            }

            return;
        }

        scattered.AsSpan().Clear();
        for (int k = 0; k < Count; k++)
            scattered[selected[k]] = coefficients[k];
        matrix.Multiply(scattered, result);
    }

    public override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result)
    {
        if (!streamed)
        {
            base.MultiplyTransposed(y, result);
            return;
        }

        matrix.MultiplyTransposed(y, scattered);
        for (int k = 0; k < Count; k++)
            result[k] = scattered[selected[k]];
    }

    public override void Gram(int first, ReadOnlySpan<double> weights, SquareMatrix gram)
    {
        for (int k = first; k < Count; k++)
            gram.Row(k)[..(k + 1)].Clear();
        if (streamed)
            Vec.Grow(ref copies, (long)Count * PanelRows);
        for (int top = 0, rows; top < matrix.Rows; top += rows)
        {
            SolveScope.ThrowIfCancelled();
            rows = Math.Min(PanelRows, matrix.Rows - top);
            if (streamed)
                Gather(0, top, rows);
            fixed (double* own = copies, pw = weights, pg = gram.Data)
            {
                var job = new GramPanel
                {
                    Set = this,
                    First = first,
                    Top = top,
                    Rows = rows,
                    Own = own,
                    Weights = pw,
                    Gram = pg,
                    Stride = gram.Stride,
                };
                long work = (long)rows * Count * (Count - first) / TileSpeedup;
                Workers.Run(job, Workers.PartsFor(work, (Count - first) / 4));
            }
        }
    }

    private ReadOnlySpan<double> Column(int k) => matrix.ColumnMajor
        ? new ReadOnlySpan<double>(matrix.Line(selected[k]), matrix.Rows)
        : copies.AsSpan(k * matrix.Rows, matrix.Rows);

    /// <summary>Copies some rows of the columns from <paramref name="first"/> on, column after column.</summary>
    private void Gather(int first, int top, int rows)
    {
        fixed (int* columns = selected)
        fixed (double* target = copies)
        {
            var job = new Gathering
            {
                Matrix = matrix,
                Columns = columns + first,
                Count = Count - first,
                Top = top,
                Rows = rows,
                Target = target + (long)first * rows,
            };
            Workers.Run(job, Workers.PartsFor((long)CacheLine * rows * job.Count, rows / CacheLine));
        }
    }

    /// <summary>Where column k has its rows from the top on, given the address of the copies.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double* PanelOf(int k, int top, int rows, double* own)
    {
        if (matrix.ColumnMajor)
            return matrix.Line(selected[k]) + top;
        return streamed ? own + (long)k * rows : own + (long)k * matrix.Rows + top;
    }

    private struct Combination : IJob
    {
        public DenseColumns Set;
        public double* Own, Scales, Sum;

        public readonly void Run(int part, int parts)
        {
            var (top, end) = Workers.Range(Set.Rows, part, parts);
            new Span<double>(Sum + top, end - top).Clear();
            var sum = new LineSum(Sum + top, end - top);
            for (int k = 0; k < Set.Count; k++)
            {
                if (Scales[k] != 0)
                    sum.Add(Scales[k], Set.PanelOf(k, top, end - top, Own));
            }

            sum.Finish();
        }
    }

    private struct Gathering : IJob
    {
        // No hardware prefetch can guess the columns, so they are fetched this many ahead.
        private const int Lead = 8;

        public DenseMatrix Matrix;
        public int* Columns;
        public int Count, Top, Rows;
        public double* Target;

        public readonly void Run(int part, int parts)
        {
            // Eight rows at a time fill one cache line of each copy.
            var (start, end) = Workers.Range(Rows, part, parts);
            long stride = Matrix.Line(1) - Matrix.Line(0);
            for (int i = start; i < end; i += CacheLine)
            {
                int height = Math.Min(CacheLine, end - i);
                double* rows = Matrix.Line(Top + i);
                for (int k = 0; k < Count; k++)
                {
                    double* source = rows + Columns[k];
                    double* target = Target + (long)k * Rows + i;
                    double* later = k + Lead < Count
                        ? rows + Columns[k + Lead]
                        : rows + CacheLine * stride + Columns[(k + Lead) % Count];
                    for (int r = 0; r < height; r++)
                    {
                        Kernels.Fetch(later + r * stride);
                        target[r] = source[r * stride];
                    }
                }
            }
        }
    }

    private struct GramPanel : IJob
    {
        public DenseColumns Set;
        public int First, Top, Rows, Stride;
        public double* Own, Weights, Gram;

        public readonly void Run(int part, int parts)
        {
            for (int from = 0; from < Set.Count; from += BandColumns)
                RunBand(part, parts, from);
        }

        private readonly void RunBand(int part, int parts, int from)
        {
            double** left = stackalloc double*[4];
            double** right = stackalloc double*[3];
            double* tile = stackalloc double[12];
            double* weighted = stackalloc double[Weights == null ? 1 : 4 * PanelRows];
            int last = Set.Count - 1;
            for (int i = First + 4 * part; i <= last; i += 4 * parts)
            {
                if (i + 3 < from)
                    continue;
                if (i > FirstCheckedRow)
                    Workers.Checkpoint();

                // A tile that overhangs the edge repeats the last column, and the extra sums are dropped.
                for (int r = 0; r < 4; r++)
                {
                    left[r] = Set.PanelOf(Math.Min(i + r, last), Top, Rows, Own);
                    if (Weights == null)
                        continue;
                    Vec.Multiply(new(left[r], Rows), new(Weights + Top, Rows), new(weighted + r * Rows, Rows));
                    left[r] = weighted + r * Rows;
                }

                int bottom = Math.Min(i + 3, last);
                for (int j = from; j <= bottom && j < from + BandColumns; j += 3)
                {
                    for (int c = 0; c < 3; c++)
                        right[c] = Set.PanelOf(Math.Min(j + c, last), Top, Rows, Own);
                    Kernels.DotTile(left, right, Rows, tile);
                    for (int row = i; row <= bottom; row++)
                    {
                        for (int column = j; column < j + 3 && column <= row; column++)
                            Gram[(long)row * Stride + column] += tile[3 * (row - i) + column - j];
                    }
                }
            }
        }
    }
}
