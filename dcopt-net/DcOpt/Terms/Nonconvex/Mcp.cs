namespace DcOpt;

/// <summary>The minimax concave penalty (Zhang 2010): lam·t − t²/(2γ) up to t = γ·lam, and constant beyond.</summary>
/// <param name="lam">The slope at zero, or one for each entry.</param>
/// <param name="gamma">The concavity parameter γ, above 0.</param>
public sealed class Mcp(Values lam, double gamma = 3) : ScalarPenalty(lam)
{
    private readonly double gamma = Require.Positive(gamma);

    internal override string Name => "MCP";

    internal override double LargestCurvature => 1 / gamma;

    internal override double Profile(double lam, double t) =>
        t >= gamma * lam ? gamma * lam * lam / 2 : t * (lam - t / (2 * gamma));

    internal override double Slope(double lam, double t) => Math.Max(lam - t / gamma, 0);

    internal override double Curvature(double lam, double t) => t < gamma * lam ? -1 / gamma : 0;

    internal override double DeadZone(double lam, double step) => lam * (step < gamma ? step : Math.Sqrt(step * gamma));

    // From step = γ on, the prox problem is concave on the curved piece, which holds no minimiser.
    internal override (double First, double Second) LocalMinimisers(double lam, double v, double step)
    {
        double t = step < gamma && v < gamma * lam ? (v - step * lam) / (1 - step / gamma) : v;
        return (t, t);
    }

    private protected override double ValueOfDense(double lam, ReadOnlySpan<double> x) =>
        FoldedParabola.Sum(x, lam, 0, LargestCurvature, gamma * lam);

    // Below step = γ the prox problem is convex, so no candidates need comparing.
    private protected override double ProxOfLiveMagnitudes(double lam, double step, Span<double> magnitudes)
    {
        if (!(step < gamma))
            return base.ProxOfLiveMagnitudes(lam, step, magnitudes);
        double total = 0;
        foreach (ref double magnitude in magnitudes)
        {
            double t = LocalMinimisers(lam, magnitude, step).First;
            total += step * Profile(lam, t) + (t - magnitude) * (t - magnitude) / 2;
            magnitude = t;
        }

        return total;
    }
}
