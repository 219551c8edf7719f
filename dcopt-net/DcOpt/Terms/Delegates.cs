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
