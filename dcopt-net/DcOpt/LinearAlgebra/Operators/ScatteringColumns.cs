namespace DcOpt;

/// <summary>Columns whose products go through the whole matrix while they cannot be read one by one.</summary>
internal abstract class ScatteringColumns(LinearOperator whole) : ColumnSet
{
    private int[] selected = [];
    private double[] scattered = [];

    /// <summary>The column of the matrix at each position.</summary>
    protected Span<int> Selected => selected.AsSpan(0, Count);

    public override void Append(ReadOnlySpan<int> columns)
    {
        Vec.Grow(ref selected, Count + columns.Length);
        columns.CopyTo(selected.AsSpan(Count));
        Count += columns.Length;
    }

    public sealed override void Multiply(ReadOnlySpan<double> coefficients, Span<double> result)
    {
        if (HasColumnAccess)
        {
            base.Multiply(coefficients, result);
            return;
        }

        Vec.Grow(ref scattered, whole.Columns);
        scattered.AsSpan().Clear();
        for (int k = 0; k < Count; k++)
            scattered[selected[k]] = coefficients[k];
        whole.Multiply(scattered, result);
    }

    public sealed override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result)
    {
        if (HasColumnAccess)
        {
            base.MultiplyTransposed(y, result);
            return;
        }

        Vec.Grow(ref scattered, whole.Columns);
        whole.MultiplyTransposed(y, scattered);
        for (int k = 0; k < Count; k++)
            result[k] = scattered[selected[k]];
    }
}
