using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>‖x‖₂ = radius.</summary>
/// <param name="radius">The radius, above 0.</param>
public sealed class Sphere(double radius) : Indicator, IProxInBox
{
    private readonly double radius = Require.Positive(radius);

    internal override Traits Traits => Traits.Set | Traits.Prox | Traits.SignFree | Traits.Symmetric;

    bool IProxInBox.AcceptsBox(Limits box) => box.IsCone && (Vec.MaxAbs(box.Lower) > 0 || Vec.MaxAbs(box.Upper) > 0);

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        for (int j = 0; j < v.Length; j++)
            u[j] = Limits.Clip(box, j, v[j]);
        double norm = Vec.Norm(u);
        if (norm != 0)
        {
            TensorPrimitives.Divide(u, norm, u);
            Vec.Scale(radius, u);
            return;
        }

        // v points out of the cone, so the nearest point is on the axis that opposes it least.
        int axis = -1;
        for (int j = 0; j < v.Length; j++)
        {
            if (Limits.At(box, j) is not (0, 0) && (axis < 0 || Math.Abs(v[j]) < Math.Abs(v[axis])))
                axis = j;
        }

        u[axis] = Limits.At(box, axis).Upper > 0 ? radius : -radius;
    }
}
