namespace DcOpt;

/// <summary>A convex function of the caller's own, perhaps with kinks.</summary>
public sealed class Convex : Term
{
    private readonly ValueFunction fun;
    private readonly ValueAndGradient both;
    private readonly ProxFunction? prox;

    /// <summary>Creates the term.</summary>
    /// <param name="fun">The function.</param>
    /// <param name="subgrad">Any one subgradient.</param>
    /// <param name="prox">The proximal map, if one is known.</param>
    public Convex(ValueFunction fun, VectorFunction subgrad, ProxFunction? prox = null)
        : this(
            prox,
            fun ?? throw new ArgumentNullException(nameof(fun)),
            Smooth.Join(fun, subgrad ?? throw new ArgumentNullException(nameof(subgrad))))
    {
    }

    internal Convex(ProxFunction? prox, ValueFunction fun, ValueAndGradient both)
    {
        this.fun = fun;
        this.both = both;
        this.prox = prox;
    }

    internal override Traits Traits =>
        Traits.ConvexFunction | Traits.CallsBack | (prox is null ? Traits.None : Traits.Prox);

    internal override double Value(ReadOnlySpan<double> x) => fun(x);

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient) => both(x, gradient);

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) => prox!(v, step, u);
}
