namespace DcOpt;

/// <summary>How small the residuals must be.</summary>
/// <param name="Relative">The tolerance relative to the problem's own scales.</param>
/// <param name="Absolute">A bound on the residuals themselves, which replaces the relative one.</param>
internal readonly record struct Tolerance(double Relative, double? Absolute = null)
{
    /// <summary>The share of a gradient's sensitivity that counts as a force where no forces balance.</summary>
    public const double SensitivityShare = 1e-3;

    /// <summary>The share of the tolerance that a gap in a constraint may use.</summary>
    public const double GapShare = 1e-2;

    /// <summary>The residual allowed in an entry where gradients of this size cancel.</summary>
    public double Stationarity(double force, double sensitivity) => Absolute ?? Relative * Math.Max(force, SensitivityShare * sensitivity);
}
