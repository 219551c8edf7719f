namespace DcOpt;

/// <summary>
/// A search for sufficient decrease and curvature along a clipped ray. Once values differ by rounding alone it
/// trusts the gradients instead (Hager and Zhang 2005), so residuals can fall far below the root of the precision.
/// </summary>
internal sealed class LineSearch(IObjective objective, ProxPart simple, int size)
{
    private const int MaxTrials = 50;

    private double[] trial = new double[size], trialGradient = new double[size];
    private double recentSize;

    /// <summary>The point found.</summary>
    public double[] Point { get; private set; } = new double[size];

    public double[] Gradient { get; private set; } = new double[size];

    /// <summary>The value of the objective alone, without P.</summary>
    public double Value { get; private set; }

    /// <summary>The multiple of the direction that was taken.</summary>
    public double Length { get; private set; }

    /// <summary>False if no point is better than x.</summary>
    public bool Search(ReadOnlySpan<double> x, double value, ReadOnlySpan<double> gradient, ReadOnlySpan<double> direction, Limits? range, bool mayExtend)
    {
        // A value near zero may be the difference of large parts, whose rounding it keeps.
        recentSize = Math.Max(Math.Abs(value) + Math.Abs(simple.IsSeparable ? 0 : simple.Value(x)), 0.5 * recentSize);
        double reach = 0;
        for (int j = 0; j < x.Length; j++)
            reach += Math.Abs(gradient[j] * x[j]);
        double noise = objective.RoundsToSingles ? 1e-6 * (recentSize + reach) : 1e-11 * recentSize + 1e-14 * reach, low = 0, high = double.PositiveInfinity, t = 1, best = double.PositiveInfinity;
        for (int trials = 0, failures = 0; trials < MaxTrials && !SolveScope.ShouldStop(); trials++)
        {
            Vec.Step(x, t, direction, trial);
            range?.Clip(trial, trial);
            if (x.SequenceEqual(trial) || (low > 0 && Point.AsSpan().SequenceEqual(trial)))
                break;
            double trialValue = objective.Gradient(trial, trialGradient), penalty = simple.Change(x, trial), predicted = penalty, bend = 0;
            for (int j = 0; j < x.Length; j++)
            {
                predicted += gradient[j] * (trial[j] - x[j]);
                bend += (trialGradient[j] - gradient[j]) * (trial[j] - x[j]);
            }

            double actual = trialValue - value + penalty, estimate = predicted + bend / 2;
            bool blurred = Math.Abs(actual) <= noise && Math.Abs(estimate) <= noise, unbounded = double.IsNegativeInfinity(trialValue);
            actual = blurred ? estimate : actual;
            bool taken = !simple.IsSeparable && blurred && t == 1;
            if (unbounded || taken || (predicted < 0 && actual <= 1e-4 * predicted && actual < best && double.IsFinite(bend)))
            {
                (Point, trial, Gradient, trialGradient, Value, Length, best, low) = (trial, Point, trialGradient, Gradient, trialValue, t, actual, t);
                if (unbounded || taken || bend >= -0.1 * predicted || (failures == 0 ? !mayExtend || trials >= 12 : trials >= failures + 3))
                    break;
                t = failures == 0 ? 4 * t : (low + high) / 2;
                continue;
            }

            if (low > 0 && failures == 0)
                break;
            high = t;
            double share = (t * ShareOfStep(predicted, actual, bend) - low) / (t - low);
            t = low + (t - low) * (double.IsNaN(share) ? 0.1 : Math.Clamp(share, low > 0 ? 0.1 : 1e-4, ++failures <= 2 ? 0.9 : 0.3));
            failures = Math.Max(failures, 1);
            if (low > 0 && trials >= 12)
                break;
        }

        return low > 0;
    }

    /// <summary>
    /// The minimiser of a function that is linear and then quadratic, fitted to the failed trial. That is exact
    /// for a parabola, and for the moment when a penalty sets in.
    /// </summary>
    private static double ShareOfStep(double predicted, double actual, double bend)
    {
        double rise = actual - predicted;
        if (!(predicted < 0) || !double.IsFinite(rise + bend))
            return double.NaN;
        double hinge = 1 - (predicted + bend) * 2 * rise / (bend * bend);
        return bend >= 2 * rise && hinge > 0 ? hinge : -predicted / (2 * rise);
    }
}
