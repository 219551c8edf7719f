namespace DcOpt;

/// <summary>
/// Columns that are elsewhere. Only their products with each other, a block of the Hessian, can be had.
/// </summary>
internal sealed class RemoteColumns(int size, HessianBlock hessianAt) : ColumnSet
{
    private double[] selected = [], packed = [];

    /// <summary>Where the Hessian is taken.</summary>
    public double[] Point { get; } = new double[size];

    public override long Entries => 0;

    public override bool HasColumnAccess => false;

    /// <summary>The entries in the rows from <paramref name="first"/> on of a lower triangle of this order.</summary>
    public static long PackedLength(long first, long order) => (order * (order + 1) - first * (first + 1)) / 2;

    /// <summary>Writes the rows from <paramref name="first"/> on of a lower triangle, one after the other.</summary>
    public static void Pack(SquareMatrix matrix, int first, Span<double> packed)
    {
        for (int k = first; k < matrix.Size; k++)
            matrix.Row(k)[..(k + 1)].CopyTo(packed[(int)PackedLength(first, k)..]);
    }

    public override void Append(ReadOnlySpan<int> columns)
    {
        Vec.Grow(ref selected, Count + columns.Length);
        foreach (int column in columns)
            selected[Count++] = column;
    }

    public override void Gram(int first, ReadOnlySpan<double> weights, SquareMatrix gram)
    {
        long length = PackedLength(first, Count);
        Vec.Grow(ref packed, length);
        hessianAt(Point, selected.AsSpan(0, Count), first, packed.AsSpan(0, (int)length));
        for (int k = first; k < Count; k++)
            packed.AsSpan((int)PackedLength(first, k), k + 1).CopyTo(gram.Row(k));
    }

    public override double Dot(int k, ReadOnlySpan<double> y) => throw NoAccess();

    public override void AddTo(int k, double scale, ReadOnlySpan<double> weights, Span<double> y) => throw NoAccess();

    public override double SquaredNorm(int k, ReadOnlySpan<double> weights) => throw NoAccess();

    private static NotSupportedException NoAccess() => new("Remote columns cannot be read.");
}
