namespace DcOpt;

/// <summary>A function of one variable; a ref struct may implement it, and so hold spans without allocating.</summary>
internal interface IScalarFunction
{
    double At(double t);
}

/// <summary>The one-dimensional searches inside projections and proximal maps.</summary>
internal static class Roots
{
    // Half of the steps bisect, so these shrink a bracket by a factor of 2^200 at least.
    private const int MaxSteps = 400;

    // A trial point stays this far inside the bracket, relative to its own size.
    private const double RelativeMargin = 4 * Vec.Epsilon;

    /// <summary>
    /// Where a non-increasing function crosses zero on [low, high], to rounding. Secant steps solve a linear
    /// piece exactly, and every other step bisects, so jumps and flat pieces are safe.
    /// </summary>
    public static double OfDecreasing<T>(T function, double low, double high)
        where T : IScalarFunction, allows ref struct
    {
        double atLow = function.At(low);
        double atHigh = function.At(high);
        if (!(atLow > 0))
            return low;
        for (int step = 0; step < MaxSteps; step++)
        {
            bool isOpen = atHigh < 0 && high - low > Vec.Epsilon * Math.Max(-low, high);
            if (!isOpen)
                break;
            double t = low + (high - low) * (step % 2 == 0 ? atLow / (atLow - atHigh) : 0.5);

            // Staying a few roundings inside closes the bracket once the secant has found the root.
            double margin = Math.Min(RelativeMargin * Math.Abs(t), (high - low) / 2);
            t = double.IsNaN(t) ? (low + high) / 2 : Vec.Clip(t, low + margin, high - margin);
            double value = function.At(t);
            if (value > 0)
                (low, atLow) = (t, value);
            else
                (high, atHigh) = (t, value);
        }

        return high;
    }
}
