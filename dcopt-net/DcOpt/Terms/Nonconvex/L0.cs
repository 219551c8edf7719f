namespace DcOpt;

/// <summary>lam times the number of nonzero entries.</summary>
/// <param name="lam">The price of a nonzero, or one for each entry.</param>
public sealed class L0(Values lam) : ScalarPenalty(lam), ISublevelSets
{
    // A level that is a multiple of lam but for rounding allows that many nonzeros.
    private const double LevelRounding = 1e-12;

    Indicator? ISublevelSets.SublevelSet(double level) => CountAllowed(level) is int count ? new Sparse(count) : null;

    /// <summary>The most nonzeros that cost no more than the level, if all cost the same.</summary>
    internal int? CountAllowed(double level)
    {
        if (Lam.IsScalar && Lam[0] > 0 && level >= 0)
            return (int)Math.Min(level / Lam[0] * (1 + LevelRounding), int.MaxValue);
        return null;
    }

    internal override double Profile(double lam, double t) => t switch
    {
        0 => 0,
        double.NaN => t,
        _ => lam,
    };

    internal override double Slope(double lam, double t) => t == 0 && lam > 0 ? double.PositiveInfinity : 0;

    internal override double DeadZone(double lam, double step) => Math.Sqrt(2 * step * lam);

    internal override (double First, double Second) LocalMinimisers(double lam, double v, double step) => (v, v);
}
