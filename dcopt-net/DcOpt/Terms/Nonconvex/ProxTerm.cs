namespace DcOpt;

/// <summary>A function of the caller's own, known by its value and its proximal map.</summary>
/// <param name="fun">The function; for a set, 0 inside.</param>
/// <param name="prox">A global minimiser of step·fun(u) + ½‖u − v‖².</param>
/// <param name="convex">Whether the function is convex.</param>
public sealed class ProxTerm(ValueFunction fun, ProxFunction prox, bool convex = false) : Term
{
    // The share of its size by which the prox should move x, when it stands in for a subgradient.
    private const double RelativeMove = 1e-6;

    private readonly ValueFunction fun = fun ?? throw new ArgumentNullException(nameof(fun));
    private readonly ProxFunction prox = prox ?? throw new ArgumentNullException(nameof(prox));

    internal override string Name => "Prox";

    internal override Traits Traits =>
        Traits.Prox | Traits.UnitFree | Traits.CallsBack | (convex ? Traits.ConvexFunction : Traits.None);

    internal override double Value(ReadOnlySpan<double> x) => fun(x);

    /// <summary>For a convex function, (x − prox x)/step tends to the least subgradient as the step shrinks.</summary>
    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        if (!convex)
            return base.Gradient(x, gradient);
        double size = Vec.MaxAbs(x) > 0 ? Vec.MaxAbs(x) : 1;
        double step = RelativeMove * size;

        // The first pass learns the size of the subgradient, and so the right step for the second.
        for (int pass = 0; pass < 2; pass++)
        {
            prox(x, step, gradient);
            Vec.Subtract(x, gradient, gradient);
            Vec.Scale(1 / step, gradient);
            step = Vec.MaxAbs(gradient) > 0 ? RelativeMove * size / Vec.MaxAbs(gradient) : size;
        }

        return fun(x);
    }

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) => prox(v, step, u);
}
