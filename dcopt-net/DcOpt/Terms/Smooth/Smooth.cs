namespace DcOpt;

/// <summary>A differentiable function of the caller's own.</summary>
public sealed class Smooth : Term, ILipschitzGradient, IWeaklyConvex, ITwiceDifferentiable
{
    // The most variables for which a dense Hessian is worth forming from products.
    private const int MaxSizeForProducts = 500;

    private readonly ValueFunction? fun;
    private readonly ValueAndGradient? both;
    private readonly double? lipschitz;
    private readonly GradientAfterValue? afterValue;
    private readonly bool convex;
    private MatrixFunction? hess;
    private HessianProduct? hessp;
    private FiniteDifferences? differences;
    private GivenHessian? givenHessian;
    private LinearOperator? products;

    // The check of a Hessian needs the gradient at the iterate, which a method has just asked for.
    private LastEvaluation? forHessian;

    // The last point whose value was asked for, and the gradient there if that came with it.
    private LastValue last = null!;
    private double[] lastGradient = [], productPoint = [];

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
            jac is null ? null : Join(fun, jac),
            jac is null ? null : (x, _, gradient) => jac(x, gradient))
    {
    }

    internal Smooth(
        double? lipschitz, bool convex, ValueFunction? fun, ValueAndGradient? both, GradientAfterValue? afterValue)
    {
        Require.That(fun is not null || both is not null, "fun is missing.");
        (this.fun, this.both) = (fun, both);
        this.lipschitz = lipschitz is double constant ? Require.NonNegative(constant, nameof(lipschitz)) : null;
        this.afterValue = afterValue;
        this.convex = convex;
    }

    internal override Traits Traits => Traits.Smooth
        | Traits.CallsBack
        | Traits.MayHaveKinks
        | (convex ? Traits.Convex : Traits.None)
        | (hess is not null || HasUsableProducts ? Traits.Hessian : Traits.None)
        | (hessp is not null ? Traits.HessianProducts : Traits.None);

    private bool HasUsableProducts => hessp is not null && !(Shape?.Size > MaxSizeForProducts);

    /// <summary>A function that gives its value and gradient together.</summary>
    public static Smooth WithGradient(ValueAndGradient fun, double? lipschitz = null, bool convex = false) =>
        new(lipschitz, convex, null, fun ?? throw new ArgumentNullException(nameof(fun)), null);

    /// <summary>The same function with its Hessian. A wrong one costs time, but does not change the answer.</summary>
    public Smooth WithHessian(MatrixFunction hess) =>
        new(lipschitz, convex, fun, both, afterValue) { hess = hess ?? throw new ArgumentNullException(nameof(hess)) };

    /// <summary>The same function with products of its Hessian.</summary>
    public Smooth WithHessianProduct(HessianProduct hessp) => new(lipschitz, convex, fun, both, afterValue)
    {
        hessp = hessp ?? throw new ArgumentNullException(nameof(hessp)),
    };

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

    internal override double Value(ReadOnlySpan<double> x) =>
        last.Keep(x, fun is null ? both!(x, lastGradient) : fun(x));

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double value = Differentiate(x, gradient);
        return forHessian?.Keep(x, value, gradient) ?? value;
    }

    void ITwiceDifferentiable.AddHessian(ReadOnlySpan<double> x, double weight, HessianSink hessian)
    {
        x.CopyTo(productPoint);
        givenHessian!.Add(x, givenHessian.IsWanted ? products ?? hess!(x) : null, weight, hessian);
    }

    internal override void ListInputs(CallerInputs inputs)
    {
        inputs.HasGivenDerivative |= both is not null;
        inputs.HasDifferences |= both is null;
    }

    double ILipschitzGradient.Lipschitz(double accuracy) => lipschitz ?? double.PositiveInfinity;

    double IWeaklyConvex.WeakConvexity() => Is(Traits.Convex) ? 0 : lipschitz ?? double.PositiveInfinity;

    private protected override void Prepare(Binding binding)
    {
        last = new(Size);
        lastGradient = new double[fun is null ? Size : 0];
        differences = both is null ? new FiniteDifferences((x, value) => value[0] = fun!(x), 1, binding) : null;
        if (hess is null && hessp is null)
            return;
        productPoint = new double[Size];
        forHessian = new(Size);
        void Multiply(ReadOnlySpan<double> v, Span<double> result) => hessp!(productPoint, v, result);
        products = hessp is null ? null : LinearOperator.FromProducts(Size, Size, Multiply, Multiply);
        givenHessian = new((x, gradient) => CountedGradient(x, gradient, binding), binding);
    }

    private double Differentiate(ReadOnlySpan<double> x, Span<double> gradient)
    {
        bool hasValue = last.IsAt(x);
        if (both is not null && !hasValue)
            return both(x, gradient);
        double value = hasValue ? last.Value : fun!(x);
        if (fun is null)
            lastGradient.CopyTo(gradient);
        else if (!double.IsFinite(value))
            gradient.Fill(double.NaN);
        else if (afterValue is not null)
            afterValue(x, value, gradient);
        else
            differences!.Jacobian(x, new(in value), gradient);
        return value;
    }

    private void CountedGradient(ReadOnlySpan<double> x, Span<double> gradient, Binding binding)
    {
        if (forHessian!.IsAt(x))
        {
            forHessian.Recall(gradient);
            return;
        }

        binding.Evaluations += last.IsAt(x) ? 0 : 1;
        binding.Gradients++;
        Differentiate(x, gradient);
    }
}
