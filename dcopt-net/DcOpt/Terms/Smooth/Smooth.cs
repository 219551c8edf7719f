namespace DcOpt;

/// <summary>A differentiable function of the caller's own.</summary>
public sealed class Smooth : Term, ILipschitzGradient, IWeaklyConvex
{
    private readonly ValueFunction? fun;
    private readonly ValueAndGradient? both;
    private readonly double? lipschitz;
    private FiniteDifferences? differences;
    private double[] unused = [];

    /// <summary>A function and, separately, its gradient.</summary>
    /// <param name="fun">The function.</param>
    /// <param name="jac">The gradient, or null for finite differences that respect the bounds.</param>
    /// <param name="lipschitz">A Lipschitz constant of the gradient, if one is known.</param>
    /// <param name="convex">Whether the function is convex.</param>
    public Smooth(ValueFunction fun, VectorFunction? jac = null, double? lipschitz = null, bool convex = false)
        : this(
            lipschitz,
            convex,
            fun ?? throw new ArgumentNullException(nameof(fun)),
            jac is null ? null : Join(fun, jac))
    {
    }

    internal Smooth(double? lipschitz, bool convex, ValueFunction? fun, ValueAndGradient? both)
    {
        Require.That(fun is not null || both is not null, "fun is missing.");
        (this.fun, this.both) = (fun, both);
        this.lipschitz = lipschitz is double constant ? Require.NonNegative(constant, nameof(lipschitz)) : null;
        Traits = Traits.Smooth | Traits.CallsBack | (convex ? Traits.Convex : Traits.None);
    }

    internal override Traits Traits { get; }

    /// <summary>A function that gives its value and gradient together.</summary>
    public static Smooth WithGradient(ValueAndGradient fun, double? lipschitz = null, bool convex = false) =>
        new(lipschitz, convex, null, fun ?? throw new ArgumentNullException(nameof(fun)));

    /// <summary>One function for both, which asks for no gradient where the value is not finite.</summary>

    internal static ValueAndGradient Join(ValueFunction fun, VectorFunction jac) => (x, gradient) =>
    {
        double value = fun(x);
        if (double.IsFinite(value))
            jac(x, gradient);
        else
            gradient.Fill(double.NaN);
        return value;
    };

    internal override double Value(ReadOnlySpan<double> x) => fun is null ? both!(x, unused) : fun(x);

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        if (both is not null)
            return both(x, gradient);
        double value = fun!(x);
        if (double.IsFinite(value))
            differences!.Jacobian(x, new(in value), gradient);
        else
            gradient.Fill(double.NaN);
        return value;
    }

    internal override void ListInputs(CallerInputs inputs) => inputs.HasGivenDerivative |= both is not null;

    double ILipschitzGradient.Lipschitz(double accuracy) => lipschitz ?? double.PositiveInfinity;

    double IWeaklyConvex.WeakConvexity() => Is(Traits.Convex) ? 0 : lipschitz ?? double.PositiveInfinity;

    private protected override void Prepare(Binding binding)
    {
        unused = new double[fun is null ? Size : 0];
        differences = both is null ? new FiniteDifferences((x, value) => value[0] = fun!(x), 1, binding) : null;
    }
}
