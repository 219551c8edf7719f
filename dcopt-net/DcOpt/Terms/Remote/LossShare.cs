namespace DcOpt;

/// <summary>
/// What one block of rows contributes at x to the answers of a <see cref="RemoteLoss"/>. Shares add up.
/// </summary>
internal sealed class LossShare
{
    private readonly RowLoss loss;
    private readonly double[] x;

    public LossShare(RowLoss block, Values point)
    {
        Require.That(block.Matrix.HasColumns, "A block of rows must be a dense or a sparse matrix.");
        loss = (RowLoss)block.Bind(new(point.Shape ?? new Shape(1)));
        x = point.Expand(loss.Size);
    }

    /// <summary>The gradient, followed by the value.</summary>
    public double[] Gradient()
    {
        var result = new double[x.Length + 1];
        result[^1] = loss.Gradient(x, result.AsSpan(0, x.Length));
        if (!Vec.IsFinite(result))
            CallerInputs.Of(loss).RequireFinite();
        return result;
    }

    /// <summary>The diagonal of the Hessian.</summary>
    public double[] Curvatures()
    {
        var result = new double[x.Length];
        loss.Matrix.SquaredNorms(ofColumns: true, result, RowCurvatures());
        return result;
    }

    /// <summary>See <see cref="HessianBlock"/>.</summary>
    public double[] Hessian(long[] columns, int first)
    {
        Require.That(
            columns.All(j => j >= 0 && j < x.Length) && columns.Distinct().Count() == columns.Length,
            "columns must be distinct indices into x.");
        Require.That(first >= 0 && first < columns.Length, "first must be a position in columns.");
        var gram = new SquareMatrix();
        gram.Resize(columns.Length);
        ColumnSet set = loss.Matrix.SelectColumns();
        set.Append([.. columns.Select(j => (int)j)]);
        set.Gram(first, loss.IsQuadratic ? loss.Weights : RowCurvatures(), gram);
        var packed = new double[RemoteColumns.PackedLength(first, columns.Length)];
        RemoteColumns.Pack(gram, first, packed);
        return packed;
    }

    private double[] RowCurvatures()
    {
        var curvatures = new double[loss.Matrix.Rows];
        loss.Value(x);
        loss.Curvatures(loss.Predictions, curvatures);
        return curvatures;
    }
}
