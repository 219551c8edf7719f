namespace DcOpt;

/// <summary>A number added to an expression.</summary>
internal sealed class Constant(double value) : Term, IDiagonalQuadratic, ILipschitzGradient
{
    private readonly double value = Require.Finite(value, "A constant term");

    internal override string Name => Require.Text(value);

    internal override Traits Traits => Traits.Smooth | Traits.Convex | Traits.Hessian | Traits.Constant;

    internal override double Value(ReadOnlySpan<double> x) => value;

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        gradient.Clear();
        return value;
    }

    double ILipschitzGradient.Lipschitz(double accuracy) => 0;
}
