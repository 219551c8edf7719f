namespace DcOpt;

/// <summary>t = ‖a‖ in each block (t, a).</summary>
internal sealed class NormGraph(int width) : BlockSet(width)
{
    internal override Traits Traits => Traits.Set | Traits.Prox;

    public override void Stiffness(int block, ReadOnlySpan<double> v, double step, BlockStiffness stiffness) =>
        NormCones.StiffnessOfSurface(v, stiffness);

    private protected override void ProjectBlock(ReadOnlySpan<double> v, Span<double> u) =>
        NormCones.ProjectOnSurface(v, Vec.Norm(v[1..]), u);
}
