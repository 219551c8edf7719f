namespace DcOpt;

/// <summary>cᵀx.</summary>
/// <param name="c">The coefficients; one number stands for all.</param>
public sealed class Linear(Values c) : Term, IDiagonalQuadratic, ILipschitzGradient
{
    private readonly Values c = (c ?? throw new ArgumentNullException(nameof(c))).Finite(nameof(c));
    private double[] coefficients = [];

    /// <inheritdoc/>
    public override Shape? Domain => c.Shape;

    internal override Traits Traits => Traits.Smooth | Traits.Convex | Traits.Hessian;

    internal override double Value(ReadOnlySpan<double> x) => Vec.Dot(coefficients, x);

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        coefficients.CopyTo(gradient);
        return Value(x);
    }

    double ILipschitzGradient.Lipschitz(double accuracy) => 0;

    private protected override void Prepare(Binding binding) => coefficients = c.Expand(Size);
}
