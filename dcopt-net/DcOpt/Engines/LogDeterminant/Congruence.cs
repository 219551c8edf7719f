namespace DcOpt;

/// <summary>
/// MDM for a symmetric M, and a symmetric D that is built up pair by pair. Keeping DM makes a change of D, or an entry
/// of the result, cost one row. Entries are cheapest when they are asked for column by column.
/// </summary>
/// <param name="matrix">M, which may change whenever D is cleared.</param>
/// <param name="order">Its order.</param>
internal sealed class Congruence(double[] matrix, int order)
{
    private readonly double[] product = new double[order * order];

    // A copy of the column of DM last read.
    private readonly double[] column = new double[order];
    private int held = -1;

    public void Clear()
    {
        product.AsSpan().Clear();
        held = -1;
    }

    public void Add(Congruence other)
    {
        Vec.AddScaled(1, other.product, product);
        held = -1;
    }

    /// <summary>Adds a value to an entry of D, and to its mirror image.</summary>
    public void Add(int i, int j, double value)
    {
        Vec.AddScaled(value, Row(j), product.AsSpan(i * order, order));
        if (i != j)
            Vec.AddScaled(value, Row(i), product.AsSpan(j * order, order));
        if (held >= 0)
            (column[i], column[j]) = (product[i * order + held], product[j * order + held]);
    }

    public double At(int i, int j)
    {
        for (int row = 0; j != held && row < order; row++)
            column[row] = product[row * order + j];
        held = j;
        return Vec.Dot(Row(i), column);
    }

    private ReadOnlySpan<double> Row(int i) => matrix.AsSpan(i * order, order);
}
