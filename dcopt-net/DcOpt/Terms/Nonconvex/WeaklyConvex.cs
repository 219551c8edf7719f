namespace DcOpt;

/// <summary>A function of the caller's own that becomes convex when ½ρ‖x‖² is added.</summary>
public sealed class WeaklyConvex : Term, IWeaklyConvex, IDifferenceOfConvex
{
    private readonly ValueFunction fun;
    private readonly ValueAndGradient both;
    private readonly double rho;

    /// <summary>Creates the term.</summary>
    /// <param name="fun">The function.</param>
    /// <param name="subgrad">Any one subgradient.</param>
    /// <param name="rho">The modulus ρ, or a bound on it.</param>
    public WeaklyConvex(ValueFunction fun, VectorFunction subgrad, double rho)
        : this(
            rho,
            fun ?? throw new ArgumentNullException(nameof(fun)),
            Smooth.Join(fun, subgrad ?? throw new ArgumentNullException(nameof(subgrad))))
    {
    }

    internal WeaklyConvex(double rho, ValueFunction fun, ValueAndGradient both)
    {
        this.fun = fun;
        this.both = both;
        this.rho = Require.NonNegative(rho);
    }

    internal override Traits Traits => Traits.Gradient | Traits.ConvexKinks | Traits.CallsBack;

    internal override double Value(ReadOnlySpan<double> x) => fun(x);

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient) => both(x, gradient);

    double IWeaklyConvex.WeakConvexity() => rho;

    (Term Convex, Term Subtracted)? IDifferenceOfConvex.Split() =>
        (new Convex(null, ConvexifiedValue, ConvexifiedGradient), new SquaredDistance(0, Math.Sqrt(rho)));

    private double ConvexifiedValue(ReadOnlySpan<double> x) => fun(x) + rho / 2 * Vec.Dot(x, x);

    private double ConvexifiedGradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double value = both(x, gradient);
        Vec.AddScaled(rho, x, gradient);
        return value + rho / 2 * Vec.Dot(x, x);
    }
}
