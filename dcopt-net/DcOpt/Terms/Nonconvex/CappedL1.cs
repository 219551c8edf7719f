namespace DcOpt;

/// <summary>Σ lam·min(|xⱼ|, θ).</summary>
/// <param name="lam">The slope at zero, or one for each entry.</param>
/// <param name="theta">The cap θ, above 0.</param>
public sealed class CappedL1(Values lam, double theta) : ScalarPenalty(lam)
{
    private readonly double theta = Require.Positive(theta);

    internal override double KinkAt => theta;

    internal override double LargestCurvature => 0;

    internal override double Profile(double lam, double t) => lam * Math.Min(t, theta);

    internal override double Slope(double lam, double t) => t < theta ? lam : 0;

    internal override double SlopeBelow(double lam, double t) => t <= theta ? lam : 0;

    internal override double DeadZone(double lam, double step) =>
        Math.Min(step * lam, Math.Sqrt(2 * step * lam * theta));

    internal override (double First, double Second) LocalMinimisers(double lam, double v, double step) =>
        (Math.Min(v - step * lam, theta), Math.Max(v, theta));
}
