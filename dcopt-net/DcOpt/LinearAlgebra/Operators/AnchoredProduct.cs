namespace DcOpt;

/// <summary>
/// Products with a symmetric matrix, as Qv = Qa + Q(v − a) for an earlier vector a. When most entries rest on their
/// bounds, that reads few rows. The rounding does not build up, since Qa is always a plain product.
/// </summary>
internal sealed class AnchoredProduct(LinearOperator matrix)
{
    // An entry of a that is larger than that of v by more than this would bring in its own, larger rounding.
    private const double MostShrinkage = 256;

    // Shorter rows are read more quickly than the vectors are compared.
    private const long MinEntriesPerRow = 128;

    // The anchor is used while at most one entry in so many differs from it.
    private const int EntriesPerChange = 3;

    // Entries that moved once are paid for at every product, so an anchor lasts for so many readings of the matrix.
    private const long ReadingsPerAnchor = 2;

    private readonly double[] anchor = new double[matrix.Rows];
    private readonly double[] image = new double[matrix.Rows];
    private readonly double[] change = new double[matrix.Rows];
    private long rowsLeft;

    /// <summary>Whether rows are long enough that reading them outweighs the comparison of the vectors.</summary>
    public static bool Pays(LinearOperator matrix) =>
        matrix.IsExplicit && matrix.StoredEntries >= MinEntriesPerRow * matrix.Rows;

    public void Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        if (IsNearAnchor(v))
        {
            matrix.MultiplySymmetric(change, result);
            Vec.AddScaled(1, image, result);
            return;
        }

        rowsLeft = 0;
        matrix.MultiplySymmetric(v, image);
        v.CopyTo(anchor);
        image.CopyTo(result);
        rowsLeft = Vec.IsFinite(image) ? ReadingsPerAnchor * v.Length : 0;
    }

    private bool IsNearAnchor(ReadOnlySpan<double> v)
    {
        Vec.Subtract(v, anchor, change);
        int changed = Vec.Nonzeros(change);
        if (changed >= rowsLeft || changed > v.Length / EntriesPerChange || changed >= Vec.Nonzeros(v))
            return false;
        for (int j = Vec.NextAbove(change, 0, 0); j < v.Length; j = Vec.NextAbove(change, j + 1, 0))
        {
            if (!(Math.Abs(anchor[j]) <= MostShrinkage * Math.Abs(v[j])))
                return false;
        }

        rowsLeft -= changed;
        return true;
    }
}
