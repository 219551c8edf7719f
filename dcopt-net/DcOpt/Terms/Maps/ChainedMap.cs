namespace DcOpt;

/// <summary>outer(inner(x)).</summary>
internal sealed class ChainedMap(Map outer, Map inner) : Map
{
    private Map outer = outer;
    private Map inner = inner ?? throw new ArgumentNullException(nameof(inner));
    private double[] point = [], between = [], passed = [];
    private LinearOperator jacobian = null!;

    public override Shape? Domain => inner.Domain;

    internal override string Name => $"{outer.Name}).of({inner.Name}";

    internal override Shape? Range => outer.Range;

    internal override Shape OutputShape => outer.OutputShape;

    internal override bool IsAffine => outer.IsAffine && inner.IsAffine;

    internal override bool IsSmooth => outer.IsSmooth && inner.IsSmooth;

    internal override bool IsConvex => outer.IsConvex && inner.IsAffine;

    internal override bool CallsBack => outer.CallsBack || inner.CallsBack;

    internal override int Depth { get; } = 1 + Math.Max(outer.Depth, inner.Depth);

    internal override Map[] Factors => [.. outer.Factors, .. inner.Factors];

    internal override void Apply(ReadOnlySpan<double> x, Span<double> result)
    {
        inner.Apply(x, between);
        outer.Apply(between, result);
    }

    internal override LinearOperator Jacobian(ReadOnlySpan<double> x)
    {
        x.CopyTo(point);
        if (!outer.IsAffine)
            inner.Apply(x, between);
        return jacobian;
    }

    internal override void ListInputs(CallerInputs inputs)
    {
        outer.ListInputs(inputs);
        inner.ListInputs(inputs);
    }

    private protected override void Prepare(Binding binding)
    {
        inner = inner.Bind(binding);
        outer = outer.Bind(new(inner.OutputShape));
        point = new double[Shape.Size];
        between = new double[outer.Shape.Size];
        passed = new double[outer.Shape.Size];
        jacobian = LinearOperator.FromProducts(OutputShape.Size, Shape.Size, Forward, Backward);
    }

    private void Forward(ReadOnlySpan<double> v, Span<double> result)
    {
        inner.Jacobian(point).Multiply(v, passed);
        outer.Jacobian(between).Multiply(passed, result);
    }

    private void Backward(ReadOnlySpan<double> y, Span<double> result)
    {
        outer.Adjoint(between, y, passed);
        inner.Adjoint(point, passed, result);
    }
}
