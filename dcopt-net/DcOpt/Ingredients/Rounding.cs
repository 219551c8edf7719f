namespace DcOpt;

/// <summary>The allowance for rounding in tests of decrease.</summary>
internal static class Rounding
{
    /// <summary>The error of a computed objective, in units of the last place.</summary>
    private const double UnitsInLastPlace = 64;

    /// <summary>How far a value may be off through rounding alone.</summary>
    public static double Noise(double value) => UnitsInLastPlace * Vec.Epsilon * Math.Abs(value);
}
