using System.Buffers;

namespace DcOpt;

/// <summary>
/// [… s₁A₁ … s₂A₂ …] over the memory of the blocks, which stand on disjoint runs of columns. Other columns are zero.
/// </summary>
internal sealed class SideBySide : LinearOperator
{
    // A cursor keeps the number of its block above the line within that block.
    private const int BlockShift = 40;

    // The block with the most entries, which a gradient reads only once.
    private readonly int largest;

    private LinearOperator? transposed;

    public SideBySide(IReadOnlyList<(LinearOperator Matrix, int FirstColumn, double Scale)> blocks, int columns)
        : base(blocks[0].Matrix.Rows, columns)
    {
        Blocks = [.. blocks.Select(each => new Block(each.Matrix, each.FirstColumn, Require.Finite(each.Scale)))];
        Array.Sort(Blocks, (left, right) => left.First.CompareTo(right.First));
        for (int b = 0; b < Blocks.Length; b++)
        {
            var (matrix, first, _) = Blocks[b];
            int limit = b + 1 < Blocks.Length ? Blocks[b + 1].First : columns;
            Require.Length(matrix.Rows, Rows, "A block", "the number of rows is");
            Require.That(first >= 0 && matrix.Columns <= limit - first, "blocks must be disjoint runs of the columns.");
            largest = matrix.StoredEntries > Blocks[largest].Matrix.StoredEntries ? b : largest;
        }

        StoredEntries = Blocks.Sum(block => block.Matrix.StoredEntries);
        HasColumns = Array.TrueForAll(Blocks, block => block.Matrix.HasColumns);
        IsExplicit = Array.TrueForAll(Blocks, block => block.Matrix.IsExplicit);
        RoundsToSingles = Array.Exists(Blocks, block => block.Matrix.RoundsToSingles);
    }

    /// <summary>From left to right.</summary>
    public Block[] Blocks { get; }

    internal override long StoredEntries { get; }

    internal override bool HasColumns { get; }

    internal override bool IsExplicit { get; }

    internal override void Multiply(ReadOnlySpan<double> x, Span<double> result) => MultiplyExcept(-1, x, result);

    internal override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result)
    {
        result[..Columns].Clear();
        MultiplyTransposedExcept(-1, y, result);
    }

    internal override double Gradient(
        ReadOnlySpan<double> x, IRowFunction function, Span<double> z, Span<double> slopes, Span<double> gradient)
    {
        Block main = Blocks[largest];
        double[] others = ArrayPool<double>.Shared.Rent(Rows);
        MultiplyExcept(largest, x, others);
        gradient[..Columns].Clear();
        var rows = ShiftedRows.Rent(function, main.Scale, others);
        double value = main.Matrix.Gradient(x[main.Run], rows, z, slopes, gradient[main.Run]);
        rows.Return();
        Vec.Step(others.AsSpan(0, Rows), main.Scale, z[..Rows], z[..Rows]);
        ArrayPool<double>.Shared.Return(others);
        Vec.Scale(main.Scale, gradient[main.Run]);
        MultiplyTransposedExcept(largest, slopes, gradient);
        return value;
    }

    internal override void SquaredNorms(bool ofColumns, Span<double> result, ReadOnlySpan<double> rowWeights = default)
    {
        result.Clear();
        double[] rented = ArrayPool<double>.Shared.Rent(Math.Max(Rows, Columns));
        foreach (Block block in Blocks)
        {
            Span<double> own = rented.AsSpan(0, ofColumns ? block.Matrix.Columns : Rows);
            block.Matrix.SquaredNorms(ofColumns, own, rowWeights);
            Vec.AddScaled(block.Scale * block.Scale, own, ofColumns ? result[block.Run] : result);
        }

        ArrayPool<double>.Shared.Return(rented);
    }

    internal override ColumnSet SelectColumns() => new SideBySideColumns(this);

    /// <summary>Blocks above one another have no columns to select, so the transpose is a sparse copy.</summary>
    internal override LinearOperator Transposed() => transposed ??= new SparseCopy(Rows, Columns).Of(this).Transposed();

    internal override bool TryReadEntry(ref EntryCursor cursor, out (int Row, int Column, double Value) entry)
    {
        for (long b = cursor.Line >> BlockShift; b < Blocks.Length; b++)
        {
            cursor.Line -= b << BlockShift;
            if (Blocks[b].Matrix.TryReadEntry(ref cursor, out entry))
            {
                cursor.Line += b << BlockShift;
                entry = (entry.Row, Blocks[b].First + entry.Column, Blocks[b].Scale * entry.Value);
                return true;
            }

            cursor = new EntryCursor { Line = (b + 1) << BlockShift };
        }

        entry = default;
        return false;
    }

    internal override void RequireFinite(string name)
    {
        foreach (Block block in Blocks)
            block.Matrix.RequireFinite(name);
    }

    private void MultiplyExcept(int skipped, ReadOnlySpan<double> x, Span<double> result)
    {
        double[] rented = ArrayPool<double>.Shared.Rent(Rows);
        Span<double> product = rented.AsSpan(0, Rows);
        result[..Rows].Clear();
        for (int b = 0; b < Blocks.Length; b++)
        {
            if (b == skipped)
                continue;
            Blocks[b].Matrix.Multiply(x[Blocks[b].Run], product);
            Vec.AddScaled(Blocks[b].Scale, product, result[..Rows]);
        }

        ArrayPool<double>.Shared.Return(rented);
    }

    private void MultiplyTransposedExcept(int skipped, ReadOnlySpan<double> y, Span<double> result)
    {
        for (int b = 0; b < Blocks.Length; b++)
        {
            if (b == skipped)
                continue;
            Blocks[b].Matrix.MultiplyTransposed(y[..Rows], result[Blocks[b].Run]);
            Vec.Scale(Blocks[b].Scale, result[Blocks[b].Run]);
        }
    }

    /// <summary>A multiple of a matrix, from this column on.</summary>
    public readonly record struct Block(LinearOperator Matrix, int First, double Scale)
    {
        public Range Run => First..(First + Matrix.Columns);
    }
}
