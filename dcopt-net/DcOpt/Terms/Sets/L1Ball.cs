namespace DcOpt;

/// <summary>‖x‖₁ ≤ radius.</summary>
/// <param name="radius">The radius, at least 0.</param>
public sealed class L1Ball(double radius) : VertexSet, IProxInBox
{
    private readonly double radius = Require.NonNegative(radius);

    internal override Traits Traits => Traits.ConvexSet | Traits.SignFree | Traits.Shrinking | Traits.Symmetric;

    private protected override int VertexCount => checked(2 * Size);

    bool IProxInBox.AcceptsBox(Limits box) => new Surplus(new double[Size], box, radius, 0).At(0) <= 0;

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        // Far from the ball the threshold keeps its digits only if it is measured from the largest magnitude.
        double top = Vec.MaxAbs(v);
        double origin = box is null && top > 2 * radius ? top : 0;
        var surplus = new Surplus(v, box, radius, origin);
        double threshold = Roots.OfDecreasing(surplus, origin > 0 ? -radius : 0, top - origin);
        for (int j = 0; j < v.Length; j++)
            u[j] = surplus.Entry(j, threshold);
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

    /// <summary>By how much the norm exceeds the radius after soft thresholding by origin + t.</summary>

    private readonly ref struct Surplus(ReadOnlySpan<double> v, Limits? box, double radius, double origin)
        : IScalarFunction
    {
        private readonly ReadOnlySpan<double> v = v;

        public double Entry(int j, double t)
        {
            double magnitude = Math.Abs(v[j]) - origin;
            return Limits.Clip(box, j, magnitude <= t ? 0 : Math.CopySign(magnitude - t, v[j]));
        }

        public double At(double t)
        {
            double sum = 0;
            for (int j = 0; j < v.Length; j++)
                sum += Math.Abs(Entry(j, t));
            return sum - radius;
        }
    }
}
