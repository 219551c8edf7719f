using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Σ lamⱼ|xⱼ|.</summary>
/// <param name="lam">The weight, or one for each entry.</param>
public sealed class L1(Values lam) : ScalarPenalty(lam), IRivalPieces, IMaxOfPieces
{
    bool IMaxOfPieces.SuitsAnyProx => true;

    internal override Traits Traits => Traits.Norm;

    internal override double LargestCurvature => 0;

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
                Vector<double> value = Vector.Load(from + j);
                Vector<double> threshold = isScalar ? uniform : step * Vector.Load(each + j);
                Shrink(value, -threshold, threshold).Store(to + j);
            }
        }

        for (; j < v.Length; j++)
            u[j] = Vec.Shrink(v[j], step * weights[j]);
    }

    /// <summary>next = the soft threshold of x − step·gradient, measured in the same pass.</summary>
    internal static unsafe StepSizes StepAndShrink(
        ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, double step, double lam, Span<double> next)
    {
        var back = new Vector<double>(-step);
        var above = new Vector<double>(step * lam);
        Vector<double> below = -above;
        Vector<double> sizes = default, squares = default, longest = default;
        nint j = 0;
        nint width = Vector<double>.Count;
        fixed (double* from = x, slope = gradient[..x.Length], to = next[..x.Length])
        {
            // Two registers in each turn, or the sums would wait on each other.
            for (; j <= x.Length - 2 * width; j += 2 * width)
            {
                Vector<double> a = Vector.Load(from + j);
                Vector<double> b = Vector.Load(from + j + width);
                Vector<double> forwardA = Vector.MultiplyAddEstimate(Vector.Load(slope + j), back, a);
                Vector<double> forwardB = Vector.MultiplyAddEstimate(Vector.Load(slope + j + width), back, b);
                Vector<double> landingA = Shrink(forwardA, below, above);
                Vector<double> landingB = Shrink(forwardB, below, above);
                landingA.Store(to + j);
                landingB.Store(to + j + width);
                Vector<double> moveA = landingA - a;
                Vector<double> moveB = landingB - b;
                sizes += Vector.Abs(landingA) + Vector.Abs(landingB);
                squares += Vector.MultiplyAddEstimate(moveA, moveA, moveB * moveB);
                longest = Vector.MaxNative(longest, Vector.MaxNative(Vector.Abs(moveA), Vector.Abs(moveB)));
            }
        }

        double size = Vector.Sum(sizes);
        double square = Vector.Sum(squares);
        double largest = 0;
        for (int lane = 0; lane < Vector<double>.Count; lane++)
            largest = Math.Max(largest, longest[lane]);
        for (int k = (int)j; k < x.Length; k++)
        {
            next[k] = Vec.Shrink(x[k] - step * gradient[k], step * lam);
            double move = next[k] - x[k];
            size += Math.Abs(next[k]);
            square += move * move;
            largest = Math.Max(largest, Math.Abs(move));
        }

        return new(lam == 0 ? 0 : lam * size, square, double.IsNaN(square) ? square : largest);
    }

    internal override double Profile(double lam, double t) => lam * t;

    internal override double Slope(double lam, double t) => lam;

    internal override double DeadZone(double lam, double step) => step * lam;

    internal override (double First, double Second) LocalMinimisers(double lam, double v, double step) =>
        (v - step * lam, 0);

    internal override double Value(ReadOnlySpan<double> x) => Lam.IsScalar ? Lam[0] * Vec.SumAbs(x) : base.Value(x);

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        Shrink(v, step, Lam, u);
        box?.Clip(u, u);
    }

    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        for (int j = 0; j < x.Length; j++)
            slope[j] = x[j] < 0 ? -Lam[j] : Lam[j];
        return SeparablePieces.Choose(this, x, eta, judge, slope);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Shrink(Vector<double> v, Vector<double> below, Vector<double> above) =>
        v - Vector.MinNative(Vector.MaxNative(v, below), above);
}
