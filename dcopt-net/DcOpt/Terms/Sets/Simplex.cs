using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>x ≥ 0 with Σ xⱼ = total.</summary>
/// <param name="total">The sum, above 0.</param>
public sealed class Simplex(double total = 1) : VertexSet, IProxInBox
{
    // Bounds whose sum misses the total by this share are taken to meet it.
    private const double TotalRounding = 1e-12;

    // A shift beyond this many totals has lost digits, and is found again.
    private const double FarShift = 1e3;

    // A bound on the relative error of the first shift.
    private const double ShiftRounding = 16 * Vec.Epsilon;

    private readonly double total = Require.Positive(total);

    internal override Traits Traits => Traits.ConvexSet | Traits.NonNegative | Traits.Symmetric;

    private protected override int VertexCount => Size;

    bool IProxInBox.AcceptsBox(Limits box) =>
        box.Upper.Min() >= 0
        && box.Lower.Sum(low => Math.Max(low, 0)) <= total * (1 + TotalRounding)
        && box.Upper.Sum() >= total * (1 - TotalRounding);

    // The projection is clip(v − τ). Measuring v from its largest entry keeps the digits of τ when v is huge.
    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        double top = double.NegativeInfinity, lowest = double.PositiveInfinity;
        for (int j = 0; j < v.Length; j++)
        {
            if (Limits.At(box, j).Upper > 0)
                (top, lowest) = (Math.Max(top, v[j]), Math.Min(lowest, v[j]));
        }

        TensorPrimitives.Subtract(v, top, u);
        double shift = Roots.OfDecreasing(new Surplus(u, box, total), (box is null ? 0 : lowest - top) - total, 0);
        if (box is not null && shift < -FarShift * total)
        {
            // Upper bounds have put τ far below the top, so v is measured again from near τ.
            double margin = total - ShiftRounding * shift;
            TensorPrimitives.Subtract(v, top + shift, u);
            shift = Roots.OfDecreasing(new Surplus(u, box, total), -margin, margin);
        }

        for (int j = 0; j < v.Length; j++)
            u[j] = Limits.Clip(box, j, Math.Max(u[j] - shift, 0));
    }

    private protected override void Vertex(int index, Span<double> vertex)
    {
        vertex.Clear();
        vertex[index] = total;
    }

    private protected override void Heights(ReadOnlySpan<double> c, Span<double> heights) =>
        Vec.Scale(total, c, heights);

    /// <summary>By how much the sum exceeds the total after a shift by t.</summary>

    private readonly ref struct Surplus(ReadOnlySpan<double> v, Limits? box, double total) : IScalarFunction
    {
        private readonly ReadOnlySpan<double> v = v;

        public double At(double t)
        {
            double sum = 0;
            for (int j = 0; j < v.Length; j++)
                sum += Limits.Clip(box, j, v[j] > t ? v[j] - t : 0);
            return sum - total;
        }
    }
}
