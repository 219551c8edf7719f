namespace DcOpt;

/// <summary>How small the residuals must be. docs/results.md gives the argument for these shares.</summary>
/// <param name="Relative">The tolerance relative to the problem's own scales.</param>
/// <param name="Absolute">A bound on the residuals themselves, which replaces the relative one.</param>
internal readonly record struct Tolerance(double Relative, double? Absolute = null)
{
    public const double Default = 1e-6;

    /// <summary>The share of the tolerance for a gradient that nothing cancels, against its sensitivity.</summary>
    public const double SensitivityShare = 1e-3;

    /// <summary>The share of the tolerance for a gap in a row, against the row's scale.</summary>
    public const double GapShare = 1e-2;

    /// <summary>The share of the tolerance for the error that a multiplier passes from one entry to another.</summary>
    public const double TiedShare = 0.1;

    /// <summary>How far a small objective may tighten a scale that was taken from the size of x.</summary>
    public const double MostTightening = 1e-4;

    /// <summary>The least relative tolerance that functions in single precision can meet.</summary>
    public const double LeastForSingles = 1e-4;

    /// <summary>Whether the caller's functions round to single precision.</summary>
    public bool IsSingle { get; private init; }

    public Tolerance ForSingles() => this with { Relative = Math.Max(Relative, LeastForSingles), IsSingle = true };

    /// <summary>The residual allowed in an entry where gradients of this size cancel.</summary>
    public double Stationarity(double gradientSize, double sensitivity) =>
        Absolute ?? Relative * Math.Max(gradientSize, SensitivityShare * sensitivity);

    /// <summary>
    /// A scale taken from the size of x grows with the distance from the origin, which is arbitrary. So it may not
    /// exceed the scale that the objective's value gives, unless that would ask for digits that x does not have.
    /// </summary>
    public double Tighten(double scaleFromX, double scaleFromValue, double leastShare = MostTightening) =>
        IsSingle || !(scaleFromValue < scaleFromX) ? scaleFromX : Math.Max(scaleFromValue, leastShare * scaleFromX);
}
