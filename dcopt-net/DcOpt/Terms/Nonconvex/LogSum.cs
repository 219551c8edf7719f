namespace DcOpt;

/// <summary>Σ lam·log(1 + |xⱼ|/ε) (Candès, Wakin and Boyd 2008).</summary>
/// <param name="lam">The weight, or one for each entry.</param>
/// <param name="eps">The scale ε, above 0.</param>
public sealed class LogSum(Values lam, double eps) : ScalarPenalty(lam)
{
    private readonly double eps = Require.Positive(eps);

    internal override double LargestCurvature => Vec.MaxAbs(Lam.Span) / (eps * eps);

    internal override double Profile(double lam, double t)
    {
        // The second term restores the digits of a small ratio that 1 + ratio rounds away.
        double ratio = t / eps;
        double sum = 1 + ratio;
        return lam * (Math.Log(sum) + (ratio < 1 ? (ratio - (sum - 1)) / sum : 0));
    }

    internal override double Slope(double lam, double t) => lam / (eps + t);

    internal override double Curvature(double lam, double t) => -lam / ((eps + t) * (eps + t));

    internal override double DeadZone(double lam, double step) =>
        step * lam <= eps * eps ? step * lam / eps : 2 * Math.Sqrt(step * lam) - eps;

    // The larger root of (t − v)(t + ε) + step·lam, in the form that does not cancel.
    internal override (double First, double Second) LocalMinimisers(double lam, double v, double step)
    {
        double root = Math.Sqrt(Math.Max((v + eps) * (v + eps) - 4 * step * lam, 0));
        double t = v >= eps ? (v - eps + root) / 2 : 2 * (v * eps - step * lam) / (eps - v + root);
        return (t, t);
    }
}
