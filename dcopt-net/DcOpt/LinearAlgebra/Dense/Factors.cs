namespace DcOpt;

/// <summary>
/// U·diag(σ)·Vᵀ with orthonormal U and V, stored by rows. The arrays may be longer than the rank needs.
/// </summary>
internal sealed class Factors(int rows, int columns)
{
    private readonly Decompositions algebra = new() { UsesWorkers = true };
    private double[] left = [], right = [], values = [], scaled = [], overlap = [], along = [];

    public int Rows { get; } = rows;

    public int Columns { get; } = columns;

    public int Rank { get; private set; }

    /// <summary>U.</summary>
    public double[] Left => left;

    /// <summary>V.</summary>
    public double[] Right => right;

    public Span<double> Values => values.AsSpan(0, Rank);

    /// <summary>Sets the rank, and leaves the contents to be written.</summary>
    public void Resize(int rank)
    {
        Rank = rank;
        Vec.Grow(ref left, (long)Rows * rank);
        Vec.Grow(ref right, (long)Columns * rank);
        Vec.Grow(ref values, rank);
    }

    /// <summary>Removes the triplets whose value is at most the floor.</summary>
    public void DropUpTo(double floor)
    {
        int kept = 0;
        foreach (double value in Values)
            kept += value <= floor ? 0 : 1;
        if (kept == Rank)
            return;
        KeepColumns(left, Rows, floor);
        KeepColumns(right, Columns, floor);
        KeepColumns(values, 1, floor);
        Rank = kept;
    }

    /// <summary>U·diag(σ), in a work array.</summary>
    public double[] ScaledLeft()
    {
        Vec.Grow(ref scaled, (long)Rows * Rank);
        ScaleColumns(left, Rows, Values, scaled);
        return scaled;
    }

    /// <summary>Writes the dense matrix.</summary>
    public void Compose(Span<double> matrix) =>
        algebra.Multiply(ScaledLeft(), false, right, true, Rows, Columns, Rank, matrix);

    /// <summary>Removes from the columns of a block their parts in the span of U, or else of V.</summary>
    public void Deflate(Span<double> block, int width, bool isLeft)
    {
        var (basis, length) = isLeft ? (left, Rows) : (right, Columns);
        Vec.Grow(ref overlap, Rank * width);
        Vec.Grow(ref along, (long)length * width);
        block = block[..(length * width)];
        algebra.Multiply(basis, true, block, false, Rank, width, length, overlap);
        algebra.Multiply(basis, false, overlap, false, length, width, Rank, along);
        Vec.Subtract(block, along.AsSpan(0, block.Length), block);
    }

    /// <summary>result = block·diag(scales).</summary>
    public static void ScaleColumns(
        ReadOnlySpan<double> block, int length, ReadOnlySpan<double> scales, Span<double> result)
    {
        for (int i = 0, at = 0; i < length; i++)
        {
            foreach (double scale in scales)
            {
                result[at] = scale * block[at];
                at++;
            }
        }
    }

    private void KeepColumns(double[] block, int length, double floor)
    {
        for (int i = 0, to = 0; i < length; i++)
        {
            for (int k = 0; k < Rank; k++)
            {
                if (!(values[k] <= floor))
                    block[to++] = block[i * Rank + k];
            }
        }
    }
}
