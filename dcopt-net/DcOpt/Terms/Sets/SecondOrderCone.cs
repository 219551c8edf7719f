namespace DcOpt;

/// <summary>‖x[1..]‖₂ ≤ x[0].</summary>
public sealed class SecondOrderCone : Indicator, INormCones
{
    int IBlockwise.BlockSize => Size;

    internal override Traits Traits => Traits.ConvexSet;

    void IBlockwise.Stiffness(int block, ReadOnlySpan<double> v, double step, BlockStiffness stiffness) =>
        NormCones.StiffnessOfCone(v, stiffness);

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u) =>
        NormCones.ProjectOnCone(v, u);
}
