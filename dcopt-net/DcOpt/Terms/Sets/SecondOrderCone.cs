namespace DcOpt;

/// <summary>‖x[1..]‖₂ ≤ x[0].</summary>
public sealed class SecondOrderCone : Indicator
{
    internal override Traits Traits => Traits.ConvexSet;

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u) =>
        NormCones.ProjectOnCone(v, u);
}
