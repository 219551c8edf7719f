using System.Numerics;

namespace DcOpt;

/// <summary>Σ lamⱼ|xⱼ|.</summary>
/// <param name="lam">The weight, or one for each entry.</param>
public sealed class L1(Values lam) : ScalarPenalty(lam), IRivalPieces
{
    internal override Traits Traits => Traits.Norm;

    internal override double LargestBend => 0;

    (double Slope, double Gap) IRivalPieces.Rival(int j, double x, double slope) => (-slope, 2 * slope * x);

    /// <summary>Soft thresholding by step·weights; u may be v.</summary>
    internal static unsafe void Shrink(ReadOnlySpan<double> v, double step, Values weights, Span<double> u)
    {
        var uniform = new Vector<double>(step * weights[0]);
        bool isScalar = weights.IsScalar;
        int j = 0;
        fixed (double* from = v, to = u[..v.Length], each = weights.Span[..(isScalar ? 1 : v.Length)])
        {
            for (; j <= v.Length - Vector<double>.Count; j += Vector<double>.Count)
            {
                Vector<double> value = Vector.Load(from + j), threshold = isScalar ? uniform : step * Vector.Load(each + j);
                (value - Vector.MinNative(Vector.MaxNative(value, -threshold), threshold)).Store(to + j);
            }
        }

        for (; j < v.Length; j++)
            u[j] = Vec.Shrink(v[j], step * weights[j]);
    }

    internal override double Profile(double lam, double t) => lam * t;

    internal override double Slope(double lam, double t) => lam;

    internal override double DeadZone(double lam, double step) => step * lam;

    internal override (double First, double Second) LocalMinimisers(double lam, double v, double step) => (v - step * lam, 0);

    internal override double Value(ReadOnlySpan<double> x) => Lam.IsScalar ? Lam[0] * Vec.SumAbs(x) : base.Value(x);

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        Shrink(v, step, Lam, u);
        box?.Clip(u, u);
    }

    internal override bool ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        for (int j = 0; j < x.Length; j++)
            slope[j] = x[j] < 0 ? -Lam[j] : Lam[j];
        return SeparablePieces.Choose(this, x, eta, judge, slope);
    }
}
