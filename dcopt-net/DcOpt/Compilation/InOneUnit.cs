namespace DcOpt;

/// <summary>A bound term with a prox, and its box, as a function of u, where x = unit·u.</summary>
internal sealed class InOneUnit(Term term, Limits? ownBox, double unit) : Term, IWarmStartedProx, IWeaklyConvex
{
    private readonly double[] x = new double[term.Size];

    internal override string Name => term.Name;

    internal override Traits Traits => term.Traits & ~(Traits.Smooth | Traits.Hessian);

    double IWeaklyConvex.WeakConvexity() => unit * unit * term.WeakConvexity();

    void IWarmStartedProx.ProxAfresh(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        term.ProxAfresh(Point(v), unit * unit * step, ownBox, u);
        Vec.Scale(1 / unit, u);
    }

    internal override double Value(ReadOnlySpan<double> u) => term.Value(Point(u));

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        term.Prox(Point(v), unit * unit * step, ownBox, u);
        Vec.Scale(1 / unit, u);
    }

    private double[] Point(ReadOnlySpan<double> u)
    {
        Vec.Scale(unit, u, x);
        return x;
    }
}
