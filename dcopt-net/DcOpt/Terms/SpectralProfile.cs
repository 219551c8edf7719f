namespace DcOpt;

/// <summary>weight·Σ p(σᵢ) for a concave penalty p, or a limit on the rank.</summary>
/// <param name="Penalty">p, with one strength; null for none.</param>
/// <param name="MaxRank">The rank allowed.</param>
/// <param name="Weight">The factor of the penalty.</param>
internal readonly record struct SpectralProfile(ScalarPenalty? Penalty, int MaxRank = int.MaxValue, double Weight = 1)
{
    public bool IsConvex => Penalty?.Is(Traits.Convex) == true;

    public double Value(ReadOnlySpan<double> values) => Penalty is null ? 0 : Weight * Penalty.Value(values);

    public double Slope(double value) => Penalty is null ? 0 : Weight * Penalty.Slope(Penalty.Lam[0], value);

    /// <summary>The slope that a further singular value would meet, beside so many.</summary>
    public double SlopeOfNext(int rank) => rank < MaxRank ? Slope(0) : double.PositiveInfinity;

    /// <summary>The prox of one value, which stays at least 0.</summary>
    public double Prox(double value, double step) => Penalty is null
        ? Math.Max(value, 0)
        : Penalty.ProxOfMagnitude(Penalty.Lam[0], value, Weight * step, 0, double.PositiveInfinity);
}
