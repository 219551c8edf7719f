namespace DcOpt;

/// <summary>
/// Smoothly clipped absolute deviation (Fan and Li 2001): slope lam up to t = lam, falling to zero at γ·lam.
/// </summary>
/// <param name="lam">The slope at zero, or one for each entry.</param>
/// <param name="gamma">The concavity parameter γ, above 1.</param>
public sealed class Scad(Values lam, double gamma = 3.7) : ScalarPenalty(lam)
{
    private readonly double gamma = Require.Above(gamma, 1);

    internal override string Name => "SCAD";

    internal override double LargestCurvature => 1 / (gamma - 1);

    internal override double Profile(double lam, double t)
    {
        if (t >= gamma * lam)
            return (gamma + 1) * lam * lam / 2;
        return t > lam ? lam * t - (t - lam) * (t - lam) / (2 * (gamma - 1)) : lam * t;
    }

    internal override double Slope(double lam, double t) => t <= lam ? lam : Math.Max(gamma * lam - t, 0) / (gamma - 1);

    internal override double Curvature(double lam, double t) => t > lam && t < gamma * lam ? -LargestCurvature : 0;

    internal override double DeadZone(double lam, double step) => lam * Math.Min(step, Math.Sqrt(step * (gamma + 1)));

    internal override (double First, double Second) LocalMinimisers(double lam, double v, double step)
    {
        // From this step on, the prox problem is concave on the curved piece, and each of the others may win.
        if (step >= gamma - 1)
            return (v - step * lam, v);
        double t = v;
        if (v <= (1 + step) * lam)
            t = v - step * lam;
        else if (v < gamma * lam)
            t = ((gamma - 1) * v - step * gamma * lam) / (gamma - 1 - step);
        return (t, t);
    }

    private protected override double ValueOfDense(double lam, ReadOnlySpan<double> x) =>
        FoldedParabola.Sum(x, lam, lam, LargestCurvature, gamma * lam);
}
