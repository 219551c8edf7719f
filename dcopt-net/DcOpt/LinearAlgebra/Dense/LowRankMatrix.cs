namespace DcOpt;

/// <summary>A matrix held as U·diag(σ)·Vᵀ, where U and V have orthonormal columns and σ decreases.</summary>
public sealed class LowRankMatrix
{
    // The packed form begins with the numbers of rows and of columns.
    private const int Header = 2;

    private readonly double[] packed;

    internal LowRankMatrix(Factors x) => packed =
    [
        x.Rows, x.Columns, .. x.Left.AsSpan(0, x.Rows * x.Rank), .. x.Values, .. x.Right.AsSpan(0, x.Columns * x.Rank),
    ];

    /// <summary>From the <see cref="Packed"/> form of a caller, whose factors need not be orthonormal.</summary>
    internal LowRankMatrix(ReadOnlySpan<double> packed, string name)
    {
        Require.AllFinite(packed, name);
        this.packed = [.. packed];
        Require.That(
            packed is [>= 1 and < int.MaxValue, >= 1 and < int.MaxValue, ..]
                && (packed.Length - Header) % (Rows + 1L + Columns) == 0
                && Rank <= Math.Min(Rows, Columns),
            $"{name} must hold the two extents, and factors of a rank no higher than either.");
    }

    /// <summary>The number of rows.</summary>
    public int Rows => (int)packed[0];

    /// <summary>The number of columns.</summary>
    public int Columns => (int)packed[1];

    /// <summary>The number of singular values.</summary>
    public int Rank => (int)((packed.Length - Header) / (Rows + 1L + Columns));

    /// <summary>U, of <see cref="Rows"/> by <see cref="Rank"/>, row after row.</summary>
    public ReadOnlySpan<double> Left => packed.AsSpan(Header, Rows * Rank);

    /// <summary>σ.</summary>
    public ReadOnlySpan<double> Values => packed.AsSpan(Header + Rows * Rank, Rank);

    /// <summary>V, of <see cref="Columns"/> by <see cref="Rank"/>, row after row.</summary>
    public ReadOnlySpan<double> Right => packed.AsSpan(packed.Length - Columns * Rank);

    /// <summary>The rows, the columns, U, σ and V in one array, as the C interface passes them.</summary>
    internal ReadOnlySpan<double> Packed => packed;

    internal Shape Shape => Shape.OfMatrix(Rows, Columns);

    /// <summary>One entry.</summary>
    public double this[int row, int column]
    {
        get
        {
            ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)row, (uint)Rows, nameof(row));
            ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)column, (uint)Columns, nameof(column));
            int rank = Rank;
            ReadOnlySpan<double> left = Left[(row * rank)..], values = Values, right = Right[(column * rank)..];
            double entry = 0;
            for (int k = 0; k < rank; k++)
                entry += left[k] * values[k] * right[k];
            return entry;
        }
    }

    /// <summary>All entries, row after row.</summary>
    internal double[] ToArray()
    {
        MemoryBudget.Require(Shape.Size);
        double[] scaled = new double[Left.Length], matrix = new double[Shape.Size];
        Factors.ScaleColumns(Left, Rows, Values, scaled);
        new Decompositions().Multiply(scaled, false, Right, true, Rows, Columns, Rank, matrix);
        return matrix;
    }
}
