namespace DcOpt;

/// <summary>The domain, range, trend and curvature of the functions that act entry by entry.</summary>
internal static class Profiles
{
    /// <summary>The closure of the arguments at which an operation is defined.</summary>
    public static Interval DomainOf(Op op) => op switch
    {
        Op.Unary { Function: Elementary.Log } => Interval.NonNegative,
        Op.Power { Exponent: var p } when !double.IsInteger(p) => Interval.NonNegative,
        Op.Unary { Function: Elementary.Log1p } => new(-1, double.PositiveInfinity),
        Op.Unary { Function: Elementary.Asin or Elementary.Acos or Elementary.Atanh } => new(-1, 1),
        Op.Unary { Function: Elementary.Acosh } => new(1, double.PositiveInfinity),
        _ => Interval.Everything,
    };

    public static bool HasDomain(Op op) => DomainOf(op) != Interval.Everything;

    public static Interval RangeOf(Op op, Interval argument)
    {
        Interval u = argument.Within(DomainOf(op));
        return op switch
        {
            Op.Power { Exponent: var p } when double.IsEvenInteger(p) => u.Magnitude.Image(t => Math.Pow(t, p)),
            Op.Power { Exponent: var p } when p > 0 || u.Lower >= 0 => u.Image(t => Math.Pow(t + 0.0, p)),
            Op.Unary { Function: Elementary.Exp } => u.Image(Math.Exp),
            Op.Unary { Function: Elementary.Expm1 } => u.Image(double.ExpM1),
            Op.Unary { Function: Elementary.Log } => u.Image(Math.Log),
            Op.Unary { Function: Elementary.Log1p } => u.Image(double.LogP1),
            Op.Unary { Function: Elementary.Tanh } => u.Image(Math.Tanh),
            Op.Unary { Function: Elementary.Atan } => u.Image(Math.Atan),
            Op.Unary { Function: Elementary.Softplus or Elementary.Cosh or Elementary.Acos } => Interval.NonNegative,
            Op.Unary { Function: Elementary.Expit } => new(0, 1),
            Op.Unary { Function: Elementary.Sin or Elementary.Cos } => new(-1, 1),
            _ => Interval.Everything,
        };
    }

    public static Trend TrendOf(Op op, Interval argument)
    {
        Interval u = argument.Within(DomainOf(op));
        return op switch
        {
            Op.Power { Exponent: < 0 } when u.Sign == Trend.Either => Trend.Either,
            Op.Power { Exponent: var p } when double.IsEvenInteger(p) => (p * u).Sign,
            Op.Power { Exponent: var p } => p > 0 ? Trend.Rises : Trend.Falls,
            Op.Unary { Function: Elementary.Cosh } => u.Sign,
            Op.Unary { Function: Elementary.Acos } => Trend.Falls,
            Op.Unary { Function: Elementary.Sin or Elementary.Cos or Elementary.Tan } => Trend.Either,
            _ => Trend.Rises,
        };
    }

    /// <summary>The trend of the slope. The range of the argument is asked for only if it matters.</summary>
    public static Trend BendOf(Op op, Func<Interval> argument) => op switch
    {
        Op.Power { Exponent: var p } when double.IsOddInteger(p) => argument().Sign,
        Op.Power { Exponent: < 0 } when argument().Sign == Trend.Either => Trend.Either,
        Op.Power { Exponent: var p } => Trends.OfSlope(p * (p - 1)),
        Op.Unary { Function: Elementary.Exp or Elementary.Expm1 } => Trend.Rises,
        Op.Unary { Function: Elementary.Softplus or Elementary.Cosh } => Trend.Rises,
        Op.Unary { Function: Elementary.Log or Elementary.Log1p } => Trend.Falls,
        _ => Trend.Either,
    };
}
