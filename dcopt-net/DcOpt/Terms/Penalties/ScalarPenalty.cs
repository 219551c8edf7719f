using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// Σ p(|xⱼ|) for a non-decreasing profile p with p(0) = 0. A subclass gives the profile and the local minimisers
/// of its prox problem; comparing them here makes the prox global at every step size and inside any bounds.
/// </summary>
public abstract class ScalarPenalty
    : Term, IProxInBox, IProxInSet, IWeaklyConvex, IDifferenceOfConvex, IEntrywisePenalty
{
    /// <summary>The traits that every such penalty has.</summary>
    private protected const Traits Even = Traits.Gradient | Traits.Prox | Traits.SignFree | Traits.Shrinking;

    // Below this relative growth, the slope at the midpoint is more accurate than a difference of two values.
    private const double ShortGrowth = 1e-6;

    // Entries scanned at a time; their work arrays are on the stack and stay in the first-level cache.
    private const int Chunk = 2048;

    private protected ScalarPenalty(Values lam)
    {
        ArgumentNullException.ThrowIfNull(lam);
        Lam = lam.NonNegative(nameof(lam));
    }

    /// <inheritdoc/>
    public override Shape? Domain => Lam.Shape;

    ScalarPenalty IEntrywisePenalty.Penalty => this;

    internal Values Lam { get; private set; }

    internal override Traits Traits => Even;

    /// <summary>Where p turns flat with a kink; infinite if p is differentiable away from zero.</summary>
    internal virtual double KinkAt => double.PositiveInfinity;

    internal bool IsSmoothOffZero => double.IsInfinity(KinkAt);

    /// <summary>The largest value of |p''| away from zero.</summary>
    internal virtual double LargestCurvature => double.PositiveInfinity;

    /// <summary>The same profile with other strengths.</summary>
    internal ScalarPenalty WithLam(Values lam)
    {
        var copy = (ScalarPenalty)MemberwiseClone();
        copy.Lam = lam;
        return copy;
    }

    /// <inheritdoc/>
    public override string ToString() => $"{Name}(lam: {Lam})";

    /// <summary>p(t), for t ≥ 0.</summary>
    internal abstract double Profile(double lam, double t);

    /// <summary>The derivative of p from the right; at zero it may be infinite.</summary>
    internal abstract double Slope(double lam, double t);

    /// <summary>The derivative of p from the left, for t > 0.</summary>
    internal virtual double SlopeBelow(double lam, double t) => Slope(lam, t);

    /// <summary>p''(t), for t > 0.</summary>
    internal virtual double Curvature(double lam, double t) => 0;

    /// <summary>A size up to which v surely has prox zero.</summary>
    internal abstract double DeadZone(double lam, double step);

    /// <summary>Two points that include every local minimiser t > 0 of step·p(t) + ½(t − v)².</summary>
    internal abstract (double First, double Second) LocalMinimisers(double lam, double v, double step);

    /// <summary>p(t + growth) − p(t). Subtracting the two values would lose the digits of a short step.</summary>
    internal double Change(double lam, double t, double growth)
    {
        bool isShortAndSmooth = Math.Abs(growth) < ShortGrowth * t && Math.Abs(t - KinkAt) > Math.Abs(growth);
        return isShortAndSmooth ? growth * Slope(lam, t + growth / 2) : Profile(lam, t + growth) - Profile(lam, t);
    }

    /// <summary>The global minimiser of step·p(t) + ½(t − v)² over least ≤ t ≤ most, where least ≥ 0.</summary>
    internal double ProxOfMagnitude(double lam, double v, double step, double least, double most)
    {
        if (lam == 0)
            return Vec.Clip(v, least, most);
        if (least == 0 && v <= DeadZone(lam, step))
            return 0;
        if (v <= least)
            return least;
        var (first, second) = LocalMinimisers(lam, v, step);
        first = Vec.Clip(first, least, most);
        if (Is(Traits.Convex) || double.IsNaN(v))
            return first;
        double best = Better(lam, v, step, least, first);
        best = second == first ? best : Better(lam, v, step, best, Vec.Clip(second, least, most));
        return most < v ? Better(lam, v, step, best, most) : best;
    }

    /// <summary>The prox of entry j alone.</summary>

    internal double ProxAt(int j, double v, double step, Limits? box)
    {
        var (sign, least, most) = Limits.Side(box, j, v);
        double magnitude = ProxOfMagnitude(Lam[j], sign * v, step, least, most);
        return magnitude == 0 ? 0 : sign * magnitude;
    }

    /// <summary>The prox of the entries from the first on.</summary>
    internal void ProxOfSlice(int first, ReadOnlySpan<double> v, double step, Span<double> u)
    {
        if (Lam.IsScalar)
            Prox(v, step, null, u);
        for (int j = 0; !Lam.IsScalar && j < v.Length; j++)
            u[j] = ProxAt(first + j, v[j], step, null);
    }

    /// <summary>The value of the entries from the first on.</summary>
    internal double ValueOfSlice(int first, ReadOnlySpan<double> x) =>
        Lam.IsScalar ? ValueOfDense(Lam[0], x) : SumFrom(first, x);

    internal override double Value(ReadOnlySpan<double> x) => SumFrom(0, x);

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        gradient.Clear();
        for (int j = Vec.NextAbove(x, 0, 0); j < x.Length; j = Vec.NextAbove(x, j + 1, 0))
            gradient[j] = Math.CopySign(Slope(Lam[j], Math.Abs(x[j])), x[j]);
        return Value(x);
    }

    bool IProxInBox.AcceptsBox(Limits box) => true;

    Term? IProxInSet.Within(Term set, Limits? box) =>
        set is Discrete values ? new PenaltyOnValues(this, values).Bind(new(Shape)) : null;

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        if (box is not null || !Lam.IsScalar)
        {
            for (int j = 0; j < v.Length; j++)
                u[j] = ProxAt(j, v[j], step, box);
            return;
        }

        Envelope(v, step, u);
    }

    /// <summary>
    /// The least value of step·Σ p(|uⱼ|) + ½‖u − v‖², for one strength. The minimiser is written unless u is empty.
    /// Entries in the dead zone pass a SIMD register at a time, and the others are collected and solved together.
    /// </summary>
    [SkipLocalsInit]
    internal unsafe double Envelope(ReadOnlySpan<double> v, double step, Span<double> u)
    {
        double threshold = Lam[0] == 0 ? 0 : DeadZone(Lam[0], step);
        double total = 0;
        int* live = stackalloc int[Chunk];
        double* magnitudes = stackalloc double[Chunk];
        fixed (double* first = v, firstResult = u.IsEmpty ? u : u[..v.Length])
        {
            for (int start = 0, length; start < v.Length; start += length)
            {
                length = Math.Min(Chunk, v.Length - start);
                double* from = first + start;
                double* to = u.IsEmpty ? null : firstResult + start;
                int count = DeadZoneScan.Run(from, to, length, threshold, live, out double squares);
                for (int k = 0; k < count; k++)
                    magnitudes[k] = Math.Abs(from[live[k]]);
                total += squares / 2 + ProxOfLiveMagnitudes(Lam[0], step, new(magnitudes, count));
                for (int k = 0; to != null && k < count; k++)
                    to[live[k]] = magnitudes[k] == 0 ? 0 : Math.CopySign(magnitudes[k], from[live[k]]);
            }
        }

        return total;
    }

    double IWeaklyConvex.WeakConvexity()
    {
        if (Is(Traits.Convex))
            return 0;
        return IsSmoothOffZero ? LargestCurvature : double.PositiveInfinity;
    }

    (Term Convex, Term Subtracted)? IDifferenceOfConvex.Split() => SplitProfile();

    /// <summary>Convex profiles whose difference is p; null if p is convex or infinitely steep at zero.</summary>
    internal (ScalarPenalty Convex, ScalarPenalty Subtracted)? SplitProfile()
    {
        double[] slopes = [.. Lam.Span.ToArray().Select(lam => Slope(lam, 0))];
        if (Is(Traits.Convex) || !Vec.IsFinite(slopes))
            return null;
        return (new L1(Lam.IsScalar ? slopes[0] : new Values(slopes, Lam.Shape)), new PenaltyRemainder(this));
    }

    /// <summary>The value for one strength, where few entries are zero.</summary>
    private protected virtual double ValueOfDense(double lam, ReadOnlySpan<double> x) => Value(x);

    /// <summary>
    /// Replaces magnitudes beyond the dead zone by their prox, and returns the sum of the least values.
    /// </summary>
    private protected virtual double ProxOfLiveMagnitudes(double lam, double step, Span<double> magnitudes)
    {
        double total = 0;
        foreach (ref double magnitude in magnitudes)
        {
            double t = ProxOfMagnitude(lam, magnitude, step, 0, double.PositiveInfinity);
            total = total + step * Profile(lam, t) + (t - magnitude) * (t - magnitude) / 2;
            magnitude = t;
        }

        return total;
    }

    private double SumFrom(int first, ReadOnlySpan<double> x)
    {
        double sum = 0;
        for (int j = Vec.NextAbove(x, 0, 0); j < x.Length; j = Vec.NextAbove(x, j + 1, 0))
            sum += Profile(Lam[first + j], Math.Abs(x[j]));
        return sum;
    }

    /// <summary>The one of two magnitudes with the lower value of the prox problem; the held one on a tie.</summary>
    private double Better(double lam, double v, double step, double held, double other)
    {
        double penaltyChange = step * (Profile(lam, other) - Profile(lam, held));
        double distanceChange = (other - held) * ((other + held) / 2 - v);
        return penaltyChange + distanceChange < 0 ? other : held;
    }
}
