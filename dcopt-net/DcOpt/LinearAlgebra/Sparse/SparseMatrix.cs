using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Compressed rows or columns with 32- or 64-bit indices, which may be unsorted or repeated.</summary>
internal sealed unsafe class SparseMatrix<TIndex> : StoredMatrix
    where TIndex : unmanaged, IBinaryInteger<TIndex>
{
    // The entries may be too many for one span, so checks take them in chunks of this length.
    private const int ScanChunk = 1 << 30;

    // Products fetch memory this many entries ahead.
    private const int FetchDistance = 256;

    private readonly Pinned<double> entries;
    private readonly Pinned<TIndex> indices, starts;

    public SparseMatrix(
        Pinned<double> entries, Pinned<TIndex> indices, Pinned<TIndex> starts, int rows, int columns, bool columnMajor)
        : base(rows, columns, columnMajor)
    {
        this.entries = entries;
        this.indices = indices;
        this.starts = starts;
        Require.Length(starts.Length, LineCount + 1L, "The index pointer of a sparse matrix", "its shape needs");
        bool ordered = Start(0) == 0;
        for (int line = 0; line < LineCount; line++)
            ordered &= Start(line) <= Start(line + 1);
        Require.That(
            ordered && StoredEntries <= Math.Min(entries.Length, indices.Length),
            "The index pointer of a sparse matrix must rise from 0 to at most the number of entries.");
        for (long first = 0; first < StoredEntries; first += ScanChunk)
        {
            var chunk = new ReadOnlySpan<TIndex>(indices.Address + first, ChunkLength(first));
            Require.That(
                TensorPrimitives.Min(chunk) >= TIndex.Zero
                    && long.CreateTruncating(TensorPrimitives.Max(chunk)) < LineLength,
                $"The indices of a sparse matrix must lie in [0, {LineLength}).");
        }
    }

    internal override long StoredEntries => Start(LineCount);

    public long Start(int line) => long.CreateTruncating(starts.Address[line]);

    public int Index(long position) => int.CreateTruncating(indices.Address[position]);

    public double Entry(long position) => entries.Address[position];

    internal override LinearOperator Transposed() =>
        new SparseMatrix<TIndex>(entries, indices, starts, Columns, Rows, !ColumnMajor);

    internal override bool TryReadEntry(ref EntryCursor cursor, out (int Row, int Column, double Value) entry)
    {
        entry = default;
        if (cursor.Position >= StoredEntries)
            return false;
        long p = cursor.Position++;
        while (p >= Start((int)cursor.Line + 1))
            cursor.Line++;
        int line = (int)cursor.Line;
        entry = ColumnMajor ? (Index(p), line, Entry(p)) : (line, Index(p), Entry(p));
        return true;
    }

    internal override bool TryAddDiagonal(double scale, Span<double> target)
    {
        foreach (var (row, column, value) in Entries())
            target[row] += row == column ? scale * value : 0;
        return true;
    }

    internal override void AddSymmetricPart(double scale, bool isSymmetric, SquareMatrix target)
    {
        for (int line = 0; line < LineCount; line++)
        {
            for (long p = Start(line); p < Start(line + 1); p++)
            {
                int index = Index(p);
                double share = line == index ? scale : scale / 2;
                target[Math.Max(line, index), Math.Min(line, index)] += share * Entry(p);
            }
        }
    }

    internal override bool TryAddGramByRows(ReadOnlySpan<double> weights, double scale, SquareMatrix target)
    {
        if (ColumnMajor)
            return false;
        for (int row = 0; row < Rows; row++)
        {
            if (weights[row] == 0)
                continue;
            for (long p = Start(row); p < Start(row + 1); p++)
            {
                for (long q = Start(row); q < Start(row + 1); q++)
                {
                    if (Index(q) <= Index(p))
                        target[Index(p), Index(q)] += scale * weights[row] * Entry(p) * Entry(q);
                }
            }
        }

        return true;
    }

    internal override ColumnSet SelectColumns() => new SparseColumns<TIndex>(this);

    internal override void RequireFinite(string name)
    {
        for (long first = 0; first < StoredEntries; first += ScanChunk)
            Require.AllFinite(new(entries.Address + first, ChunkLength(first)), name);
        GC.KeepAlive(this);
    }

    internal override void SquaredNorms(bool ofColumns, Span<double> result, ReadOnlySpan<double> rowWeights = default)
    {
        // Repeated entries are added up before they are squared.
        var merged = new double[LineLength];
        result.Clear();
        for (int line = 0; line < LineCount; line++)
        {
            Workers.CheckpointAt(line);
            for (long p = Start(line); p < Start(line + 1); p++)
                merged[Index(p)] += Entry(p);
            for (long p = Start(line); p < Start(line + 1); p++)
            {
                ref double entry = ref merged[Index(p)];
                double weight = rowWeights.IsEmpty ? 1 : rowWeights[RowOf(line, p)];
                result[ofColumns == ColumnMajor ? line : Index(p)] += entry * entry * weight;
                entry = 0;
            }
        }
    }

    [MethodImpl(Kernels.Optimised)]
    internal override void WeightedSquares(bool ofColumns, ReadOnlySpan<double> weights, Span<double> result)
    {
        bool isAlongLines = ofColumns == ColumnMajor;
        double* values = entries.Address;
        result.Clear();
        for (int line = 0; line < LineCount; line++)
        {
            Workers.CheckpointAt(line);
            long p = Start(line), stop = Start(line + 1);
            if (isAlongLines)
            {
                double sum = 0;
                for (; p < stop; p++)
                    sum += weights[Index(p)] * values[p] * values[p];
                result[line] = sum;
                continue;
            }

            for (; p < stop; p++)
                result[Index(p)] += weights[line] * values[p] * values[p];
        }

        GC.KeepAlive(this);
    }

    [MethodImpl(Kernels.Optimised)]
    protected override void DotLines(int start, int end, double* x, double* result)
    {
        double* values = entries.Address;
        TIndex* at = indices.Address;
        for (int line = start; line < end; line++)
        {
            double even = 0, odd = 0;
            long p = Start(line), stop = Start(line + 1);
            for (; p + 1 < stop; p += 2)
            {
                FetchAhead(values + p, at + p);
                even += values[p] * x[long.CreateTruncating(at[p])];
                odd += values[p + 1] * x[long.CreateTruncating(at[p + 1])];
            }

            result[line] = p < stop ? even + odd + values[p] * x[long.CreateTruncating(at[p])] : even + odd;
        }
    }

    [MethodImpl(Kernels.Optimised)]
    protected override void AddLines(int start, int end, double* scales, bool skipZeros, double* result)
    {
        double* values = entries.Address;
        TIndex* at = indices.Address;
        for (int line = start; line < end; line++)
        {
            double scale = scales[line];
            if (skipZeros && scale == 0)
                continue;
            long p = Start(line), stop = Start(line + 1);
            for (; p + 4 <= stop; p += 4)
            {
                FetchAhead(values + p, at + p);
                double* a = result + long.CreateTruncating(at[p]);
                double* b = result + long.CreateTruncating(at[p + 1]);
                double* c = result + long.CreateTruncating(at[p + 2]);
                double* d = result + long.CreateTruncating(at[p + 3]);

                // An index may repeat, so the four sums are made in turn.
                *a = double.MultiplyAddEstimate(scale, values[p], *a);
                *b = double.MultiplyAddEstimate(scale, values[p + 1], *b);
                *c = double.MultiplyAddEstimate(scale, values[p + 2], *c);
                *d = double.MultiplyAddEstimate(scale, values[p + 3], *d);
            }

            for (; p < stop; p++)
                result[long.CreateTruncating(at[p])] += scale * values[p];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void FetchAhead(double* values, TIndex* at)
    {
        Kernels.Fetch(values + FetchDistance);
        Kernels.Fetch((double*)(at + FetchDistance));
    }

    private int ChunkLength(long first) => (int)Math.Min(ScanChunk, StoredEntries - first);

    private int RowOf(int line, long position) => ColumnMajor ? Index(position) : line;
}
