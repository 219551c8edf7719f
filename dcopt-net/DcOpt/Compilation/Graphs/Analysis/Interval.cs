namespace DcOpt;

/// <summary>The numbers between two ends, which may be infinite.</summary>
internal readonly record struct Interval(double Lower, double Upper)
{
    public static Interval Everything { get; } = new(double.NegativeInfinity, double.PositiveInfinity);

    public static Interval NonNegative { get; } = new(0, double.PositiveInfinity);

    /// <summary>The trend of a function whose slope lies here. One that is flat counts as rising.</summary>
    public Trend Sign => Lower >= 0 ? Trend.Rises : Upper <= 0 ? Trend.Falls : Trend.Either;

    public Interval Magnitude => Lower >= 0 ? this : new(Math.Max(-Upper, 0), Math.Max(-Lower, Upper));

    public static Interval operator +(Interval a, Interval b) => Between(a.Lower + b.Lower, a.Upper + b.Upper);

    public static Interval operator *(double factor, Interval a) =>
        factor == 0 ? default : Between(factor * a.Lower, factor * a.Upper);

    public static Interval operator *(Interval a, Interval b) => Times(a.Lower, b).Hull(Times(a.Upper, b));

    /// <summary>The ends may come in either order. If one is unknown, so is the interval.</summary>
    public static Interval Between(double one, double other) =>
        double.IsNaN(one) || double.IsNaN(other) ? Everything : new(Math.Min(one, other), Math.Max(one, other));

    public Interval Hull(Interval other) => new(Math.Min(Lower, other.Lower), Math.Max(Upper, other.Upper));

    /// <summary>The nearest part of another interval.</summary>
    public Interval Within(Interval other) =>
        new(Vec.Clip(Lower, other.Lower, other.Upper), Vec.Clip(Upper, other.Lower, other.Upper));

    /// <summary>The image under a monotone function.</summary>
    public Interval Image(Func<double, double> function) => Between(function(Lower), function(Upper));

    private static Interval Times(double factor, Interval a)
    {
        double Product(double end) => factor == 0 || end == 0 ? 0 : factor * end;
        return Between(Product(a.Lower), Product(a.Upper));
    }
}
