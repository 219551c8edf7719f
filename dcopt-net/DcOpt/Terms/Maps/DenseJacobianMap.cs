namespace DcOpt;

/// <summary>
/// A nonlinear map that keeps its value and its dense Jacobian for the last point, since both are costly.
/// </summary>
public abstract class DenseJacobianMap : Map
{
    private double[] point = [], values = [], entries = [];
    private LinearOperator? jacobian;
    private bool hasValues, hasJacobian;

    private protected DenseJacobianMap()
    {
    }

    internal override void Apply(ReadOnlySpan<double> x, Span<double> result)
    {
        Visit(x);
        values.CopyTo(result);
    }

    internal override LinearOperator Jacobian(ReadOnlySpan<double> x)
    {
        Visit(x);
        if (!hasJacobian)
            Differentiate(x, values, Entries());
        hasJacobian = true;
        return jacobian!;
    }

    /// <summary>
    /// Writes the values; returns true if it has written the Jacobian into <see cref="Entries"/> as well.
    /// </summary>
    private protected abstract bool Evaluate(ReadOnlySpan<double> x, Span<double> result);

    /// <summary>Writes the Jacobian by rows.</summary>
    private protected virtual void Differentiate(ReadOnlySpan<double> x, ReadOnlySpan<double> result, Span<double> rows)
    {
    }

    private protected double[] Entries()
    {
        if (jacobian is null)
        {
            Vec.Grow(ref entries, (long)values.Length * point.Length);
            jacobian = LinearOperator.Dense(entries, values.Length, point.Length);
        }

        return entries;
    }

    private protected override void Prepare(Binding binding)
    {
        point = new double[Shape.Size];
        values = new double[OutputShape.Size];
        entries = [];
        jacobian = null;
        hasValues = false;
    }

    private void Visit(ReadOnlySpan<double> x)
    {
        if (hasValues && Vec.Identical(x, point))
            return;
        hasValues = false;
        hasJacobian = Evaluate(x, values);
        x.CopyTo(point);
        hasValues = true;
    }
}
