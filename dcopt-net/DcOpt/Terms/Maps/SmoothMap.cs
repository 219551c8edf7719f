namespace DcOpt;

/// <summary>A differentiable map of the caller's own.</summary>
/// <param name="shape">The shape of the value.</param>
/// <param name="fun">The map.</param>
/// <param name="jac">The Jacobian, row after row. With neither this nor vjp, finite differences are used.</param>
/// <param name="vjp">Products with the transposed Jacobian, for maps too large for a dense one.</param>
public sealed class SmoothMap(Shape shape, VectorFunction fun, VectorFunction? jac = null, AdjointFunction? vjp = null)
    : DenseJacobianMap
{
    // The length of a central difference, relative to the size of x.
    private const double RelativeStep = 1e-6;

    // Keeps the step finite along a zero direction.
    private const double LeastDirection = 1e-100;

    private readonly VectorFunction fun = fun ?? throw new ArgumentNullException(nameof(fun));
    private FiniteDifferences differences = null!;
    private LinearOperator? matrixFree;
    private Limits? bounds;
    private double[] point = [], moved = [], behind = [];

    internal override string Name => "Map";

    internal override Shape Range { get; } = shape ?? throw new ArgumentNullException(nameof(shape));

    internal override bool CallsBack => true;

    internal override LinearOperator Jacobian(ReadOnlySpan<double> x)
    {
        x.CopyTo(point);
        return matrixFree ?? base.Jacobian(x);
    }

    internal override void ListInputs(CallerInputs inputs) =>
        inputs.HasGivenDerivative |= jac is not null || vjp is not null;

    private protected override bool Evaluate(ReadOnlySpan<double> x, Span<double> result)
    {
        fun(x, result);
        return false;
    }

    private protected override void Differentiate(
        ReadOnlySpan<double> x, ReadOnlySpan<double> result, Span<double> rows)
    {
        if (!Vec.IsFinite(result))
            rows.Fill(double.NaN);
        else if (jac is null)
            differences.Jacobian(x, result, rows);
        else
            jac(x, rows);
    }

    private protected override void Prepare(Binding binding)
    {
        base.Prepare(binding);
        bounds = binding.Bounds;
        point = new double[Shape.Size];
        moved = new double[Shape.Size];
        behind = new double[Range.Size];
        differences = new FiniteDifferences(fun, Range.Size, new(Shape, bounds, binding.StartSize));
        matrixFree = jac is null && vjp is not null
            ? LinearOperator.FromProducts(Range.Size, Shape.Size, Forward, (y, result) => vjp(point, y, result))
            : null;
    }

    /// <summary>Jv by a central difference. It guides steps and scaling only; certificates use the adjoint.</summary>
    private void Forward(ReadOnlySpan<double> v, Span<double> result)
    {
        double h = RelativeStep * Math.Max(Vec.MaxAbs(point), 1) / Math.Max(Vec.MaxAbs(v), LeastDirection);
        foreach (int side in (ReadOnlySpan<int>)[1, -1])
        {
            Vec.Step(point, side * h, v, moved);
            bounds?.Clip(moved, moved);
            fun(moved, side > 0 ? result : behind);
        }

        Vec.Subtract(result, behind, result);
        Vec.Scale(0.5 / h, result);
    }
}
