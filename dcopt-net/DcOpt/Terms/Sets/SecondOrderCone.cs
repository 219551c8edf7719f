namespace DcOpt;

/// <summary>‖x[1..]‖₂ ≤ x[0].</summary>
public sealed class SecondOrderCone : Indicator
{
    internal override Traits Traits => Traits.ConvexSet;

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        double norm = Vec.Norm(v[1..]);
        double height = Math.Max(v[0] + norm, 0) / 2;
        if (norm <= v[0])
        {
            v.CopyTo(u);
            return;
        }

        Vec.Scale(height == 0 ? 0 : height / norm, v, u);
        u[0] = height;
    }
}
