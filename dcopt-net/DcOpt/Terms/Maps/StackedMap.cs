namespace DcOpt;

/// <summary>The values of several maps, one after the other.</summary>
internal sealed class StackedMap(Map[] parts) : Map
{
    private Map[] parts = parts;
    private Shape output = null!;
    private double[] point = [], adjoint = [];
    private LinearOperator jacobian = null!;

    internal override Shape OutputShape => output;

    internal override bool IsSmooth => Array.TrueForAll(parts, part => part.IsSmooth);

    internal override bool IsConvex => Array.TrueForAll(parts, part => part.IsConvex);

    internal override bool CallsBack => parts.Any(part => part.CallsBack);

    internal override void Apply(ReadOnlySpan<double> x, Span<double> result)
    {
        foreach (Map part in parts)
        {
            part.Apply(x, result[..part.OutputShape.Size]);
            result = result[part.OutputShape.Size..];
        }
    }

    internal override void CopyZeros(ReadOnlySpan<double> values, Span<double> x)
    {
        foreach (Map part in parts)
        {
            part.CopyZeros(values[..part.OutputShape.Size], x);
            values = values[part.OutputShape.Size..];
        }
    }

    internal override LinearOperator Jacobian(ReadOnlySpan<double> x)
    {
        x.CopyTo(point);
        return jacobian;
    }

    internal override void ListInputs(CallerInputs inputs) => Array.ForEach(parts, part => part.ListInputs(inputs));

    private protected override void Prepare(Binding binding)
    {
        parts = [.. parts.Select(part => part.Bind(binding))];
        output = new Shape(parts.Sum(part => part.OutputShape.Size));
        point = new double[Shape.Size];
        adjoint = new double[Shape.Size];
        jacobian = LinearOperator.FromProducts(output.Size, Shape.Size, Forward, Backward);
    }

    private void Forward(ReadOnlySpan<double> v, Span<double> result)
    {
        foreach (Map part in parts)
        {
            part.Jacobian(point).Multiply(v, result[..part.OutputShape.Size]);
            result = result[part.OutputShape.Size..];
        }
    }

    private void Backward(ReadOnlySpan<double> y, Span<double> result)
    {
        result.Clear();
        foreach (Map part in parts)
        {
            part.Adjoint(point, y[..part.OutputShape.Size], adjoint);
            Vec.AddScaled(1, adjoint, result);
            y = y[part.OutputShape.Size..];
        }
    }
}
