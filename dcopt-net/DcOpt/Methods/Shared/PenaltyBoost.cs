namespace DcOpt;

/// <summary>
/// A factor on the penalty of a proximal augmented Lagrangian method. Below a threshold that depends on the concavity
/// and on the active rows, the multipliers circle or x runs off, and no formula gives that threshold beforehand.
/// </summary>
internal struct PenaltyBoost()
{
    private const int Window = 4;
    private const double Most = 1e6;

    private double earlierGap = double.PositiveInfinity, recordGap = double.NaN, largestGap, largestMove;
    private int steps;

    public double Factor { get; private set; } = 1;

    /// <summary>
    /// Takes the constraints' gap and the move of x, in the same units. Under a penalty that is large enough the gap
    /// is small beside the move, so a long descent does not raise the factor, unless the gap grows past all before it.
    /// </summary>
    public void Observe(double gap, double move)
    {
        (largestGap, largestMove) = (Math.Max(largestGap, gap), Math.Max(largestMove, move));
        if (++steps % Window != 0)
            return;
        bool lags = largestGap > 0.5 * earlierGap && largestGap > 0.2 * largestMove, runsOff = largestGap > 1.5 * recordGap;
        if (lags || runsOff)
            Factor = Math.Min(2 * Factor, Most);
        recordGap = runsOff || steps == Window ? largestGap : recordGap;
        (earlierGap, largestGap, largestMove) = (largestGap, 0, 0);
    }
}
