using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Σ lam·|xⱼ|ᵖ.</summary>
public sealed class Lp : ScalarPenalty
{
    // Newton's method for the prox stops at this relative change, which leaves an error of about its square.
    private const double NewtonTolerance = 1e-9;
    private const int MaxNewtonSteps = 60;

    // For p = ½, r ≈ 1 − ½k − 0.61k² starts Newton's method, and three steps then reach full precision.
    private const double HalfFitCoefficient = 0.61;
    private const int HalfNewtonSteps = 3;

    private readonly double p;

    /// <summary>Creates the penalty.</summary>
    /// <param name="lam">The weight, or one for each entry.</param>
    /// <param name="p">The power, above 0 and at most 1.</param>
    public Lp(Values lam, double p)
        : base(lam)
    {
        Require.That(p > 0 && p <= 1, $"p must be above 0 and at most 1, got {Require.Text(p)}.");
        this.p = p;
    }

    internal override Traits Traits => p == 1 ? Even | Traits.ConvexFunction : Even;

    internal override double Profile(double lam, double t) => lam * Power(t);

    internal override double Slope(double lam, double t)
    {
        if (lam == 0 || p == 1)
            return lam;
        return t == 0 ? double.PositiveInfinity : lam * p * Power(t) / t;
    }

    internal override double Curvature(double lam, double t) => (p - 1) * Slope(lam, t) / t;

    // Where zero ties with the other local minimiser (Marjanovic and Solo 2012).
    internal override double DeadZone(double lam, double step) =>
        p == 1 ? step * lam : (2 - p) / (2 - 2 * p) * Math.Pow(2 * step * lam * (1 - p), 1 / (2 - p));

    // The stationarity equation is convex in t, so Newton's method falls from v to its larger root, if it has one.
    internal override (double First, double Second) LocalMinimisers(double lam, double v, double step)
    {
        double t = v;
        for (int iteration = 0; iteration < MaxNewtonSteps; iteration++)
        {
            double shrinkage = step * Slope(lam, t);
            double derivative = 1 + (p - 1) * shrinkage / t;
            double change = (t - v + shrinkage) / derivative;
            if (derivative <= 0 || change >= t)
                return (0, 0);
            t -= change;
            if (!(change > NewtonTolerance * t))
                break;
        }

        return (t, t);
    }

    private protected override double ProxOfLiveMagnitudes(double lam, double step, Span<double> magnitudes)
    {
        int width = Vector<double>.Count;
        int done = 0;
        if (p != 0.5 || lam == 0)
            return base.ProxOfLiveMagnitudes(lam, step, magnitudes);
        Vector<double> totals = default;
        for (; done <= magnitudes.Length - width; done += width)
        {
            HalfThreshold(new(magnitudes[done..]), step * lam, out Vector<double> values).CopyTo(magnitudes[done..]);
            totals += values;
        }

        double total = Vector.Sum(totals);
        foreach (ref double magnitude in magnitudes[done..])
        {
            magnitude = HalfThreshold(new(magnitude), step * lam, out Vector<double> values)[0];
            total += values[0];
        }

        return total;
    }

    // The prox of weight·√t is v·r², where r³ − r + k = 0 and k = weight/(2v√v). Beyond the dead zone k < 0.273.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> HalfThreshold(Vector<double> v, double weight, out Vector<double> leastValues)
    {
        Vector<double> one = Vector<double>.One;
        Vector<double> root = Vector.SquareRoot(v);
        Vector<double> k = weight / 2 * one / v / root;
        Vector<double> r = one - k * (0.5 * one + HalfFitCoefficient * k);
        for (int iteration = 0; iteration < HalfNewtonSteps; iteration++)
            r -= (r * (r * r - one) + k) / (3 * r * r - one);
        Vector<double> shrinkage = v * (k / r);
        leastValues = weight * root * r + 0.5 * shrinkage * shrinkage;
        return v - shrinkage;
    }

    private double Power(double t) => p == 0.5 ? Math.Sqrt(t) : Math.Pow(t, p);
}
