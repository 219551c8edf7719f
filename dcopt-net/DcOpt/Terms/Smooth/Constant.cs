namespace DcOpt;

/// <summary>A number added to an expression.</summary>
internal sealed class Constant(double value) : Term, IDiagonalQuadratic
{
    private readonly double value = Require.Finite(value, "A constant term");

    internal override string Name => Require.Text(value);

    internal override Traits Traits => Traits.Smooth | Traits.Convex | Traits.Hessian;

    internal override double Value(ReadOnlySpan<double> x) => value;

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        gradient.Clear();
        return value;
    }

    internal override double Lipschitz(double accuracy) => 0;
}
