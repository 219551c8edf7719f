namespace DcOpt;

/// <summary>c(x̄) + J(x̄)(x − x̄) for a bound map c, about a point x̄ that a method moves.</summary>
internal sealed class Linearisation(Map map) : Map, ILocalModel
{
    private readonly double[] centre = new double[map.Shape.Size];
    private readonly double[] step = new double[map.Shape.Size];
    private readonly double[] values = new double[map.OutputShape.Size];

    internal override Shape OutputShape => map.OutputShape;

    public void MoveTo(ReadOnlySpan<double> x)
    {
        x.CopyTo(centre);
        map.Apply(x, values);
    }

    internal override void Apply(ReadOnlySpan<double> x, Span<double> result)
    {
        Vec.Subtract(x, centre, step);
        map.Jacobian(centre).Multiply(step, result);
        Vec.AddScaled(1, values, result);
    }

    internal override LinearOperator Jacobian(ReadOnlySpan<double> x) => map.Jacobian(centre);
}
