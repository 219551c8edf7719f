namespace DcOpt;

/// <summary>The value of a function at x. The span is valid during the call only.</summary>
public delegate double ValueFunction(ReadOnlySpan<double> x);

/// <summary>
/// Writes a vector that depends on x, such as a gradient, into every entry of <paramref name="result"/>.
/// </summary>
public delegate void VectorFunction(ReadOnlySpan<double> x, Span<double> result);

/// <summary>Writes the gradient or a subgradient at x, and returns the value.</summary>
public delegate double ValueAndGradient(ReadOnlySpan<double> x, Span<double> gradient);

/// <summary>Writes a minimiser of step·f(u) + ½‖u − v‖².</summary>
public delegate void ProxFunction(ReadOnlySpan<double> v, double step, Span<double> u);

/// <summary>Writes J(x)ᵀy, where J is the Jacobian of a map.</summary>
public delegate void AdjointFunction(ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> result);

/// <summary>
/// A Hessian or a Jacobian at x, dense or sparse. It is read before the next call, which may reuse its memory.
/// </summary>
public delegate LinearOperator MatrixFunction(ReadOnlySpan<double> x);

/// <summary>Σ yᵢ∇²cᵢ(x) for a map c, dense or sparse. It is read before the next call.</summary>
public delegate LinearOperator WeightedHessian(ReadOnlySpan<double> x, ReadOnlySpan<double> y);

/// <summary>Writes the product of the Hessian at x with v.</summary>
public delegate void HessianProduct(ReadOnlySpan<double> x, ReadOnlySpan<double> v, Span<double> result);

/// <summary>Writes the gradient at a point whose value is known.</summary>
internal delegate void GradientAfterValue(ReadOnlySpan<double> x, double value, Span<double> gradient);
