namespace DcOpt;

/// <summary>
/// Products with a symmetric matrix, as Qv = Qa + Q(v − a) for an earlier vector a. When most entries rest on their
/// bounds, that reads few rows. The rounding does not build up, since Qa is always a plain product.
/// </summary>
internal sealed class AnchoredProduct(LinearOperator matrix)
{
    // An entry of a that is larger than that of v by more than this would bring in its own, larger rounding.
    private const double MostShrinkage = 256;

    private readonly double[] anchor = new double[matrix.Rows], image = new double[matrix.Rows], change = new double[matrix.Rows];
    private long rowsLeft;

    /// <summary>Whether rows are long enough that reading them outweighs the comparison of the vectors.</summary>
    public static bool Pays(LinearOperator matrix) => matrix.IsExplicit && matrix.StoredEntries >= 128L * matrix.Rows;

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

        // Entries that moved once would be paid for at every product, so an anchor lasts only so long.
        rowsLeft = Vec.IsFinite(image) ? 2L * v.Length : 0;
    }

    private bool IsNearAnchor(ReadOnlySpan<double> v)
    {
        Vec.Subtract(v, anchor, change);
        int changed = Vec.Nonzeros(change);
        if (changed >= rowsLeft || changed > v.Length / 3 || changed >= Vec.Nonzeros(v))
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
