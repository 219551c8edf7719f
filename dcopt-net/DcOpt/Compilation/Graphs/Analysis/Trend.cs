namespace DcOpt;

/// <summary>How one quantity moves as another rises.</summary>
[Flags]
internal enum Trend : byte
{
    None = 0,
    Rises = 1,
    Falls = 2,
    Either = Rises | Falls,
}

internal static class Trends
{
    public static Trend OfSlope(double slope) => slope > 0 ? Trend.Rises : slope < 0 ? Trend.Falls : Trend.None;

    /// <summary>The trend of one function of another.</summary>
    public static Trend Times(this Trend outer, Trend inner) => (outer, inner) switch
    {
        (Trend.None, _) or (_, Trend.None) => Trend.None,
        (Trend.Either, _) or (_, Trend.Either) => Trend.Either,
        _ => outer == inner ? Trend.Rises : Trend.Falls,
    };
}
