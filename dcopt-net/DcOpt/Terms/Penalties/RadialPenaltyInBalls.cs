namespace DcOpt;

/// <summary>A bound penalty on group norms, plus the set where each of those norms is at most the radius.</summary>
internal sealed class RadialPenaltyInBalls(RadialPenalty penalty, double radius) : Term, IProxInBox, IPenaltyInBalls
{
    IGroupPenalty IPenaltyInBalls.Penalty => penalty;

    double IPenaltyInBalls.Radius => radius;

    private const Traits Inherited = Traits.Prox | Traits.Convex | Traits.SignFree | Traits.Shrinking;

    internal override string Name => penalty.Name;

    internal override Traits Traits => penalty.Traits & Inherited;

    public bool AcceptsBox(Limits box) => box.IsCone;

    internal override double Value(ReadOnlySpan<double> x) => penalty.Value(x);

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) =>
        penalty.ProxInBalls(v, step, box, radius, u);
}
