namespace DcOpt;

/// <summary>
/// A function of the variable x. Terms are immutable, may be shared between threads, and combine with
/// <c>+</c>, <c>-</c> and multiplication by a number.
/// </summary>
public abstract class Term
{
    // This class holds what every term has. What only some can do is an interface in the Capabilities folder.

    /// <summary>How deep <see cref="Of(Map)"/> and <see cref="Max"/> may nest. Sums do not count.</summary>
    public const int MaxDepth = 64;

    private protected Term()
    {
    }

    /// <summary>The shape that this term demands of x, or null if any will do.</summary>
    public virtual Shape? Domain => null;

    /// <summary>The name in messages.</summary>
    internal virtual string Name => GetType().Name;

    internal abstract Traits Traits { get; }

    internal virtual int Depth => 0;

    /// <summary>Whether the Hessian is constant.</summary>
    internal virtual bool IsQuadratic => this is IDiagonalQuadratic;

    /// <summary>Multiply-adds in one gradient beyond a few for each entry of x; 0 if unknown.</summary>
    internal virtual long Work => 0;

    /// <summary>The shape of x; set by <see cref="Bind"/>.</summary>
    internal Shape Shape { get; private set; } = null!;

    internal int Size => Shape.Size;

    /// <summary>The sum of two terms.</summary>
    public static Term operator +(Term left, Term right) => new Sum(new(1, left), new(1, right));

    /// <summary>The difference of two terms.</summary>
    public static Term operator -(Term left, Term right) => new Sum(new(1, left), new(-1, right));

    /// <summary>A term plus a constant.</summary>
    public static Term operator +(Term term, double constant) => term + new Constant(constant);

    /// <summary>A term minus a constant.</summary>
    public static Term operator -(Term term, double constant) => term + new Constant(-constant);

    /// <summary>A constant plus a term.</summary>
    public static Term operator +(double constant, Term term) => new Constant(constant) + term;

    /// <summary>A constant minus a term.</summary>
    public static Term operator -(double constant, Term term) => new Constant(constant) - term;

    /// <summary>The negative of a term.</summary>
    public static Term operator -(Term term) => -1 * term;

    /// <summary>A multiple of a term.</summary>
    public static Term operator *(double weight, Term term) => new Sum(new Summand(weight, term));

    /// <summary>A multiple of a term.</summary>
    public static Term operator *(Term term, double weight) => weight * term;

    /// <summary>A fraction of a term.</summary>
    public static Term operator /(Term term, double divisor) => 1 / divisor * term;

    /// <summary>The constraint that a term is at most a level.</summary>
    public static Term operator <=(Term term, double level) => new Inequality(term, level);

    /// <summary>The constraint that a term is at least a level.</summary>
    public static Term operator >=(Term term, double level) => new Inequality(-term, -level);

    /// <summary>The constraint that one term is at most another.</summary>
    public static Term operator <=(Term left, Term right) => left - right <= 0;

    /// <summary>The constraint that one term is at least another.</summary>
    public static Term operator >=(Term left, Term right) => right - left <= 0;

    /// <summary>This term applied to Ax − b.</summary>
    public Term Of(LinearOperator A, Values? b = null) => Of(new AffineMap(A, b));

    /// <summary>This term applied to the value of a map.</summary>
    public virtual Term Of(Map map) => new Composition(this, map);

    /// <inheritdoc/>
    public override string ToString() => Name;

    internal bool Is(Traits traits) => (Traits & traits) == traits;

    /// <summary>A private copy with its own work arrays. Only such a copy may be evaluated.</summary>
    internal Term Bind(Binding binding)
    {
        var bound = (Term)MemberwiseClone();
        bound.Shape = Shape.Common(binding.Shape, "x", Domain, Name)!;
        bound.Prepare(binding);
        return bound;
    }

    internal abstract double Value(ReadOnlySpan<double> x);

    /// <summary>Writes a gradient or subgradient, and returns the value.</summary>
    internal virtual double Gradient(ReadOnlySpan<double> x, Span<double> gradient) =>
        throw new ArgumentException($"{Name} has no gradient.");

    /// <summary>
    /// Writes a global minimiser of step·term(u) + ½‖u − v‖². The box is null unless <see cref="IProxInBox"/>
    /// agreed to it, and u is not v.
    /// </summary>
    internal virtual void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) =>
        throw new ArgumentException($"{Name} has no prox.");

    /// <summary>Adds the matrices and derivatives that the caller gave to this term and its parts.</summary>
    internal virtual void ListInputs(CallerInputs inputs)
    {
    }

    /// <summary>Allocates the work arrays of a bound copy.</summary>
    private protected virtual void Prepare(Binding binding)
    {
    }
}
