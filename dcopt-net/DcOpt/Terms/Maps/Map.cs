namespace DcOpt;

/// <summary>A function c(x) with many values, to put inside a term or a constraint.</summary>
public abstract class Map
{
    private protected Map()
    {
    }

    /// <summary>The shape that this map demands of x, or null if any will do.</summary>
    public virtual Shape? Domain => null;

    internal virtual string Name => GetType().Name;

    /// <summary>The shape of the value, if it is known before x is.</summary>
    internal virtual Shape? Range => null;

    internal virtual bool IsAffine => false;

    /// <summary>Whether the value is x itself.</summary>
    internal virtual bool IsIdentity => false;

    internal virtual bool IsSmooth => true;

    /// <summary>Whether every entry is known to be convex.</summary>
    internal virtual bool IsConvex => IsAffine;

    /// <summary>Whether <see cref="AddCurvature"/> may be used.</summary>
    internal virtual bool HasCurvature => IsAffine;

    /// <summary>Whether the map is curved, and its Hessians are at hand and the same everywhere.</summary>
    internal virtual bool HasConstantCurvature => false;

    /// <summary>Multiply-adds in one value and one adjoint product; 0 if unknown.</summary>
    internal virtual long Work => 0;

    internal virtual bool CallsBack => false;

    /// <summary>Whether it is taken for smooth only until its values show a kink.</summary>
    internal virtual bool MayHaveKinks => CallsBack && !IsAffine;

    internal virtual int Depth => 0;

    /// <summary>The maps that this one applies in turn, from the last to the first.</summary>
    internal virtual Map[] Factors => [this];

    /// <summary>The shape of x; set by <see cref="Bind"/>.</summary>
    internal Shape Shape { get; private set; } = null!;

    /// <summary>The shape of the value of a bound map.</summary>
    internal virtual Shape OutputShape => Range!;

    /// <summary>The constraint that every entry is at most its level.</summary>
    public static Term operator <=(Map map, Values level) => new Box(double.NegativeInfinity, level).Of(map);

    /// <summary>The constraint that every entry is at least its level.</summary>
    public static Term operator >=(Map map, Values level) => new Box(level, double.PositiveInfinity).Of(map);

    /// <inheritdoc/>
    public override string ToString() => Name;

    /// <summary>A private copy with its own work arrays. Only such a copy may be evaluated.</summary>
    internal Map Bind(Binding binding)
    {
        var bound = (Map)MemberwiseClone();
        bound.Shape = Shape.Common(binding.Shape, "x", Domain, Name)!;
        bound.Prepare(binding);
        return bound;
    }

    internal abstract void Apply(ReadOnlySpan<double> x, Span<double> result);

    /// <summary>The Jacobian at x; it stays valid until the map is used at another point.</summary>
    internal abstract LinearOperator Jacobian(ReadOnlySpan<double> x);

    /// <summary>result = J(x)ᵀy.</summary>
    internal virtual void Adjoint(ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> result) =>
        Jacobian(x).MultiplyTransposed(y, result);

    /// <summary>result = J(x)v.</summary>
    internal virtual void MultiplyByJacobian(ReadOnlySpan<double> x, ReadOnlySpan<double> v, Span<double> result) =>
        Jacobian(x).Multiply(v, result);

    /// <summary>The Jacobian of an affine map as a stencil, or null if it is none.</summary>
    internal virtual Stencil? AsStencil(ReadOnlySpan<double> x) =>
        IsIdentity ? Stencil.Identity(x.Length) : StencilFinder.TryFind(Jacobian(x));

    /// <summary>Where a value of the map is an entry of x itself, and should be zero, makes it exactly zero.</summary>
    internal virtual void CopyZeros(ReadOnlySpan<double> values, Span<double> x)
    {
    }

    /// <summary>Adds Σ yᵢ∇²cᵢ(x).</summary>
    internal virtual void AddCurvature(ReadOnlySpan<double> x, ReadOnlySpan<double> y, HessianSink hessian)
    {
    }

    internal virtual void ListInputs(CallerInputs inputs)
    {
    }

    private protected virtual void Prepare(Binding binding)
    {
    }
}
