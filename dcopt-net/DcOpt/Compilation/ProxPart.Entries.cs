namespace DcOpt;

// The members that need a separable part, and work on one entry.
internal sealed partial class ProxPart
{
    // Lengthens a step by more than the rounding of from + (to − from).
    private const double Overshoot = 1 + 4 * Vec.Epsilon;

    /// <summary>The change of P as entry j moves.</summary>
    public double ChangeAt(int j, double from, double to)
    {
        double growth = Math.Abs(to) - Math.Abs(from);
        double change = l1[j] * growth;
        if (entrywise is null)
            return change;
        double unit = Unit(j);
        return change + weight * entrywise.Change(entrywise.Lam[j], unit * Math.Abs(from), unit * growth);
    }

    /// <summary>Entry j of the prox.</summary>
    public double ProxAt(int j, double v, double step)
    {
        v = l1.ProxAt(j, v, step);
        if (entrywise is null)
            return Limits.Clip(Box, j, v);
        if (units is null)
            return entrywise.ProxAt(j, v, step * weight, Box);

        // The prox is taken in the core's own units, and scaled back.
        var (sign, least, most) = Limits.Side(Box, j, v);
        double unit = units[j];
        double magnitude = entrywise.ProxOfMagnitude(
            entrywise.Lam[j], unit * sign * v, unit * unit * step * weight, unit * least, unit * most);
        return magnitude == 0 ? 0 : sign * magnitude / unit;
    }

    /// <summary>The derivatives from the left and the right; infinite where a bound is in the way.</summary>
    public (double Left, double Right) Slopes(int j, double x)
    {
        // The slopes in |x|, on the side away from zero and on the side towards it.
        double outward = l1[j];
        double inward = outward;
        if (entrywise is not null)
        {
            double slope = CoreSlope(j, Math.Abs(x));
            double magnitude = Unit(j) * Math.Abs(x);
            bool isAtKink = magnitude == entrywise.KinkAt;
            outward += slope;
            inward += isAtKink ? weight * Unit(j) * entrywise.SlopeBelow(entrywise.Lam[j], magnitude) : slope;
        }

        double left = x > 0 ? inward : -outward;
        double right = x < 0 ? -inward : outward;
        var (lower, upper) = Limits.At(Box, j);
        return (x <= lower ? double.NegativeInfinity : left, x >= upper ? double.PositiveInfinity : right);
    }

    /// <summary>The second derivative along entry j; 0 at zero.</summary>
    public double Curvature(int j, double x)
    {
        if (entrywise is null || x == 0)
            return 0;
        double unit = Unit(j);
        return weight * unit * unit * entrywise.Curvature(entrywise.Lam[j], unit * Math.Abs(x));
    }

    /// <summary>The interval without a convex kink that a move from x in this direction starts in.</summary>
    public (double Lower, double Upper) Piece(int j, double x, double direction)
    {
        var (lower, upper) = Limits.At(Box, j);
        bool hasKinkAtZero = l1[j] > 0 || (entrywise is not null && entrywise.Lam[j] > 0);
        if (!hasKinkAtZero)
            return (lower, upper);
        bool isPositive = (x != 0 ? x : direction) > 0;
        return isPositive ? (Math.Max(lower, 0), upper) : (lower, Math.Min(upper, 0));
    }

    /// <summary>Whether x is at neither a kink nor a bound.</summary>
    public bool IsFree(int j, double x)
    {
        var (lower, upper) = Piece(j, x, 1);
        return lower < x && x < upper;
    }

    /// <summary>to − from, a little longer where a full step must land on a bound whatever the rounding.</summary>
    public double StepOnto(int j, double from, double to) => (to - from) * (to == 0 || IsFree(j, to) ? 1 : Overshoot);

    /// <summary>The largest gradient that leaves a zero in place, when the loss has this curvature along it.</summary>
    public double ZeroThreshold(int j, double curvature) =>
        l1[j] + (entrywise is null ? 0 : curvature * entrywise.DeadZone(entrywise.Lam[j], weight / curvature));

    private double Unit(int j) => units is null ? 1 : units[j];

    private double CoreSlope(int j, double magnitude) =>
        entrywise is null ? 0 : weight * Unit(j) * entrywise.Slope(entrywise.Lam[j], Unit(j) * magnitude);
}
