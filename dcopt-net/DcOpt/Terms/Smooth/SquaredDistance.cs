namespace DcOpt;

/// <summary>½‖W∘(x − M)‖².</summary>
public sealed class SquaredDistance : Term, IDiagonalQuadratic, ILipschitzGradient
{
    private readonly Values centre;
    private readonly Values? weights;
    private double[] centres = [], scratch = [];
    private double[]? factors;

    /// <summary>Creates the term.</summary>
    /// <param name="M">The centre; one number stands for all entries.</param>
    /// <param name="weights">The factors W, or null.</param>
    public SquaredDistance(Values M, Values? weights = null)
    {
        ArgumentNullException.ThrowIfNull(M);
        (centre, this.weights) = (M.Finite(nameof(M)), weights?.Finite(nameof(weights)));
        Domain = Shape.Common(M.Shape, nameof(M), weights?.Shape, nameof(weights));
    }

    /// <inheritdoc/>
    public override Shape? Domain { get; }

    bool IDiagonalQuadratic.IsAffine => false;

    bool IDiagonalQuadratic.IsUniform => weights?.IsScalar != false;

    internal override Traits Traits => Traits.Smooth | Traits.Convex | Traits.Hessian;

    double IDiagonalQuadratic.CurvatureAt(int j) => weights is null ? 1 : weights[j] * weights[j];

    internal override double Value(ReadOnlySpan<double> x) =>
        factors is null ? Vec.SquaredDistance(x, centres) / 2 : Gradient(x, scratch);

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        if (factors is null)
            return Vec.ScaledGap(x, centres, 1, gradient) / 2;
        Vec.Subtract(x, centres, gradient);
        Vec.Multiply(gradient, factors, gradient);
        double value = Vec.Dot(gradient, gradient) / 2;
        Vec.Multiply(gradient, factors, gradient);
        return value;
    }

    double ILipschitzGradient.Lipschitz(double accuracy) => weights is null ? 1 : Math.Pow(Vec.MaxAbs(weights.Span), 2);

    private protected override void Prepare(Binding binding)
    {
        centres = centre.Expand(Size);
        factors = weights?.Expand(Size);
        scratch = new double[weights is null ? 0 : Size];
    }
}
