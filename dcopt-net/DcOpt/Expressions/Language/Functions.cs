namespace DcOpt.Modelling;

/// <summary>
/// The functions of expressions, with NumPy's names and meanings. An axis counts from the end if it is negative. Write
/// <c>using static DcOpt.Modelling.Functions;</c> to call them by name alone.
/// </summary>
public static partial class Functions
{
    /// <summary>The magnitude.</summary>
    public static Expression Abs(Expression x) => Nodes.Entrywise(Operation.Abs, x);

    /// <summary>The square root.</summary>
    public static Expression Sqrt(Expression x) => Nodes.Entrywise(Operation.Sqrt, x);

    /// <summary>The exponential.</summary>
    public static Expression Exp(Expression x) => Nodes.Entrywise(Operation.Exp, x);

    /// <summary>eˣ − 1.</summary>
    public static Expression Expm1(Expression x) => Nodes.Entrywise(Operation.Expm1, x);

    /// <summary>The natural logarithm.</summary>
    public static Expression Log(Expression x) => Nodes.Entrywise(Operation.Log, x);

    /// <summary>log(1 + x).</summary>
    public static Expression Log1p(Expression x) => Nodes.Entrywise(Operation.Log1p, x);

    /// <summary>1/(1 + e⁻ˣ).</summary>
    public static Expression Expit(Expression x) => Nodes.Entrywise(Operation.Expit, x);

    /// <summary>The sine.</summary>
    public static Expression Sin(Expression x) => Nodes.Entrywise(Operation.Sin, x);

    /// <summary>The cosine.</summary>
    public static Expression Cos(Expression x) => Nodes.Entrywise(Operation.Cos, x);

    /// <summary>The tangent.</summary>
    public static Expression Tan(Expression x) => Nodes.Entrywise(Operation.Tan, x);

    /// <summary>The inverse sine.</summary>
    public static Expression Arcsin(Expression x) => Nodes.Entrywise(Operation.Arcsin, x);

    /// <summary>The inverse cosine.</summary>
    public static Expression Arccos(Expression x) => Nodes.Entrywise(Operation.Arccos, x);

    /// <summary>The inverse tangent.</summary>
    public static Expression Arctan(Expression x) => Nodes.Entrywise(Operation.Arctan, x);

    /// <summary>The hyperbolic sine.</summary>
    public static Expression Sinh(Expression x) => Nodes.Entrywise(Operation.Sinh, x);

    /// <summary>The hyperbolic cosine.</summary>
    public static Expression Cosh(Expression x) => Nodes.Entrywise(Operation.Cosh, x);

    /// <summary>The hyperbolic tangent.</summary>
    public static Expression Tanh(Expression x) => Nodes.Entrywise(Operation.Tanh, x);

    /// <summary>The inverse hyperbolic sine.</summary>
    public static Expression Arcsinh(Expression x) => Nodes.Entrywise(Operation.Arcsinh, x);

    /// <summary>The inverse hyperbolic cosine.</summary>
    public static Expression Arccosh(Expression x) => Nodes.Entrywise(Operation.Arccosh, x);

    /// <summary>The inverse hyperbolic tangent.</summary>
    public static Expression Arctanh(Expression x) => Nodes.Entrywise(Operation.Arctanh, x);

    /// <summary>The real part.</summary>
    public static Expression Real(Expression x) => Nodes.Entrywise(Operation.Real, x);

    /// <summary>The imaginary part.</summary>
    public static Expression Imag(Expression x) => Nodes.Entrywise(Operation.Imag, x);

    /// <summary>The complex conjugate.</summary>
    public static Expression Conj(Expression x) => Nodes.Entrywise(Operation.Conj, x);

    /// <summary>The argument of a complex number, from −π to π.</summary>
    public static Expression Angle(Expression x) => Nodes.Entrywise(Operation.Angle, x);

    /// <summary>The square.</summary>
    public static Expression Square(Expression x) => Power(x, 2).Spelled("Square({0})", x);

    /// <summary>x to a power. Unless the exponent is constant, x must be positive.</summary>
    public static Expression Power(Expression x, Expression exponent) =>
        Nodes.Entrywise(Operation.Power, x, exponent);

    /// <summary>The larger of two, entry by entry.</summary>
    public static Expression Maximum(Expression x, Expression y) => Nodes.Entrywise(Operation.Maximum, x, y);

    /// <summary>The smaller of two, entry by entry.</summary>
    public static Expression Minimum(Expression x, Expression y) => Nodes.Entrywise(Operation.Minimum, x, y);

    /// <summary>log(eˣ + eʸ), without overflow.</summary>
    public static Expression LogAddExp(Expression x, Expression y) => Nodes.Entrywise(Operation.LogAddExp, x, y);

    /// <summary>The angle of the point (x, y), from −π to π.</summary>
    public static Expression Arctan2(Expression y, Expression x) => Nodes.Entrywise(Operation.Arctan2, y, x);

    /// <summary>√(x² + y²).</summary>
    public static Expression Hypot(Expression x, Expression y) => Nodes.Entrywise(Operation.Hypot, x, y);

    /// <summary>The nearest number between the bounds; the upper one if they cross.</summary>
    public static Expression Clip(Expression x, Expression lower, Expression upper) =>
        Nodes.Entrywise(Operation.Clip, x, lower, upper);

    /// <summary>The value of a term at an expression. For a set, see <see cref="Expression.In"/>.</summary>
    /// <param name="term">The term. It gets its meaning for a complex array here, so do not call OnComplex.</param>
    /// <param name="x">Its argument.</param>
    public static Expression Of(this Term term, Expression x) => Nodes.Apply(Nodes.TermFor(term, x), x);
}
