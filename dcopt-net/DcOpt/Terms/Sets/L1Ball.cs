namespace DcOpt;

/// <summary>‖x‖₁ ≤ radius.</summary>
/// <param name="radius">The radius, at least 0.</param>
public sealed class L1Ball(double radius) : VertexSet
{
    private readonly double radius = Require.NonNegative(radius);

    internal override Traits Traits => Traits.ConvexSet | Traits.SignFree | Traits.Shrinking | Traits.Symmetric;

    private protected override int VertexCount => checked(2 * Size);

    internal override bool AcceptsBox(Limits box) => new Surplus(new double[Size], box, radius).At(0) <= 0;

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        double threshold = Roots.OfDecreasing(new Surplus(v, box, radius), 0, Vec.MaxAbs(v));
        for (int j = 0; j < v.Length; j++)
            u[j] = Limits.Clip(box, j, Vec.Shrink(v[j], threshold));
    }

    private protected override void Vertex(int index, Span<double> vertex)
    {
        vertex.Clear();
        vertex[index % Size] = index < Size ? radius : -radius;
    }

    private protected override void Heights(ReadOnlySpan<double> c, Span<double> heights)
    {
        Vec.Scale(radius, c, heights[..Size]);
        Vec.Scale(-radius, c, heights[Size..]);
    }

    private readonly ref struct Surplus(ReadOnlySpan<double> v, Limits? box, double radius) : IScalarFunction
    {
        private readonly ReadOnlySpan<double> v = v;

        public double At(double t)
        {
            double sum = 0;
            for (int j = 0; j < v.Length; j++)
                sum += Math.Abs(Limits.Clip(box, j, Vec.Shrink(v[j], t)));
            return sum - radius;
        }
    }
}
