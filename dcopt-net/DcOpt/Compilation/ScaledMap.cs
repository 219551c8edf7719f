namespace DcOpt;

/// <summary>c(Du) for a bound map c. A Jacobian with entries is copied, since Newton steps need them.</summary>
internal sealed class ScaledMap(Map map, double[] units) : Map, IMeasuredHessian
{
    private readonly double[] x = new double[units.Length], scaled = new double[units.Length];
    private LinearOperator? jacobian;
    private SparseCopy? sparse;
    private double[] entries = [];

    internal override string Name => map.Name;

    internal override Shape OutputShape => map.OutputShape;

    internal override bool IsAffine => map.IsAffine;

    internal override bool IsSmooth => map.IsSmooth;

    internal override bool IsConvex => map.IsConvex;

    internal override bool HasCurvature => map.HasCurvature;

    internal override bool CallsBack => map.CallsBack;

    internal override long Work => map.Work;

    public HessianWork MeasureHessian() => HessianWork.Of([map]);

    internal override void Apply(ReadOnlySpan<double> u, Span<double> result) => map.Apply(Point(u), result);

    internal override void Adjoint(ReadOnlySpan<double> u, ReadOnlySpan<double> y, Span<double> result)
    {
        map.Adjoint(Point(u), y, result);
        Vec.Multiply(result, units, result);
    }

    internal override void CopyZeros(ReadOnlySpan<double> values, Span<double> u) => map.CopyZeros(values, u);

    internal override void AddCurvature(ReadOnlySpan<double> u, ReadOnlySpan<double> y, HessianSink hessian)
    {
        if (map.IsAffine)
            return;
        using HessianSink.ScaledScope scope = hessian.Scaled(units);
        map.AddCurvature(Point(u), y, hessian);
    }

    internal override LinearOperator Jacobian(ReadOnlySpan<double> u)
    {
        LinearOperator original = map.Jacobian(Point(u));
        if (!original.IsExplicit)
            return jacobian ??= LinearOperator.FromProducts(original.Rows, original.Columns, Forward, Backward);
        return map.IsAffine ? jacobian ??= Copy(original) : Copy(original);
    }

    private double[] Point(ReadOnlySpan<double> u)
    {
        Vec.Multiply(u, units, x);
        return x;
    }

    private void Forward(ReadOnlySpan<double> v, Span<double> result)
    {
        Vec.Multiply(v, units, scaled);
        map.Jacobian(x).Multiply(scaled, result);
    }

    private void Backward(ReadOnlySpan<double> y, Span<double> result)
    {
        map.Adjoint(x, y, result);
        Vec.Multiply(result, units, result);
    }

    private LinearOperator CopyDense(LinearOperator original)
    {
        Vec.Grow(ref entries, (long)original.Rows * original.Columns);
        entries.AsSpan().Clear();
        foreach (var (row, column, value) in original.Entries())
            entries[row * original.Columns + column] += value * units[column];
        return jacobian ??= LinearOperator.Dense(entries, original.Rows, original.Columns);
    }

    private LinearOperator Copy(LinearOperator original) => original.HasDenseLines
        ? CopyDense(original)
        : (sparse ??= new(original.Rows, original.Columns)).Of(original, units);
}
