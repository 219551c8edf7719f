namespace DcOpt;

/// <summary>
/// A search for sufficient decrease and curvature along a clipped ray. Once values differ by rounding alone it
/// trusts the gradients instead (Hager and Zhang 2005), so residuals can fall far below the root of the precision.
/// </summary>
internal sealed class LineSearch(IObjective objective, ProxPart simple, int size)
{
    // The Wolfe conditions: c₁ of the sufficient decrease, and 1 − c₂, the share by which the slope must flatten.
    private const double SufficientDecrease = 1e-4, SufficientFlattening = 0.1;

    // The trials allowed in all, and the trial after which a point with sufficient decrease is good enough.
    private const int MaxTrials = 50, EnoughTrials = 12;

    // Inside a bracket, a point with sufficient decrease is improved on at most this many times.
    private const int MaxRefinements = 3;

    // A step that is too short grows by this factor.
    private const double Growth = 4;

    // After a failure the next trial lies at least this share into the bracket: before and after a point is found.
    private const double LeastFirstShare = 1e-4, LeastShare = 0.1;

    // And at most this share: for the first few failures, and then, when interpolation has proved poor.
    private const double MostEarlyShare = 0.9, MostLateShare = 0.3;
    private const int EarlyFailures = 2;

    // The share that is taken when there is nothing to interpolate.
    private const double BlindShare = 0.1;

    // The rounding error of a value, as a share of the value and of Σ|gⱼxⱼ|; and of both in single precision.
    private const double ValueNoise = 1e-11, ArgumentNoise = 1e-14, SingleNoise = 1e-6;

    // The size of earlier values fades by this factor in each search.
    private const double SizeDecay = 0.5;

    // Over a move below this share of x, what the gradients cannot explain of a change of value is rounding. The
    // allowance is this multiple of the largest seen.
    private const double TinyMove = 1e-9, NoiseMargin = 4;

    private double[] trial = new double[size], trialGradient = new double[size];
    private double recentSize, seenNoise;

    /// <summary>The point found.</summary>
    public double[] Point { get; private set; } = new double[size];

    public double[] Gradient { get; private set; } = new double[size];

    /// <summary>The value of the objective alone, without P.</summary>
    public double Value { get; private set; }

    /// <summary>The multiple of the direction that was taken.</summary>
    public double Length { get; private set; }

    /// <summary>False if no point is better than x.</summary>
    public bool Search(
        ReadOnlySpan<double> x,
        double value,
        ReadOnlySpan<double> gradient,
        ReadOnlySpan<double> direction,
        Limits? range,
        bool mayExtend)
    {
        double noise = EstimateNoise(x, value, gradient);

        // The best length so far, or 0, and the shortest that failed.
        double low = 0, high = double.PositiveInfinity;
        double bestChange = double.PositiveInfinity;
        double t = 1;
        int failures = 0;
        for (int trials = 0; trials < MaxTrials && !SolveScope.ShouldStop(); trials++)
        {
            bool hasPoint = low > 0;
            bool isBracketed = failures > 0;
            Vec.Step(x, t, direction, trial);
            range?.Clip(trial, trial);
            if (x.SequenceEqual(trial) || (hasPoint && Point.AsSpan().SequenceEqual(trial)))
                break;
            TrialStep step = EvaluateTrial(x, value, gradient, noise);

            // The change of a P that is not separable is a difference of values, so noise in it refutes no full step.
            bool isTakenOnTrust = !simple.IsSeparable && step.IsWithinNoise && t == 1;
            if (isTakenOnTrust || double.IsNegativeInfinity(step.Value))
            {
                KeepTrial(step.Value, t);
                low = t;
                break;
            }

            if (step.DecreasesEnough && step.Change < bestChange)
            {
                KeepTrial(step.Value, t);
                bestChange = step.Change;
                low = t;
                bool mayGoOn = isBracketed ? trials < failures + MaxRefinements : mayExtend && trials < EnoughTrials;
                if (step.FlattensEnough || !mayGoOn)
                    break;
                t = isBracketed ? (low + high) / 2 : Growth * t;
            }
            else
            {
                if (hasPoint && (!isBracketed || trials >= EnoughTrials))
                    break;
                high = t;
                t = Backtrack(step, low, high, ref failures);
            }
        }

        return low > 0;
    }

    /// <summary>The next length after a failure at the high end of the bracket, by safeguarded interpolation.</summary>
    private static double Backtrack(in TrialStep failed, double low, double high, ref int failures)
    {
        double share = (high * failed.InterpolatedShare() - low) / (high - low);
        if (double.IsNaN(share))
        {
            // This opens the bracket, but does not count against interpolation.
            failures = Math.Max(failures, 1);
            return low + (high - low) * BlindShare;
        }

        failures++;
        double least = low > 0 ? LeastShare : LeastFirstShare;
        double most = failures <= EarlyFailures ? MostEarlyShare : MostLateShare;
        return low + (high - low) * Math.Clamp(share, least, most);
    }

    /// <summary>The change of value that rounding alone may cause near x.</summary>
    private double EstimateNoise(ReadOnlySpan<double> x, double value, ReadOnlySpan<double> gradient)
    {
        // A value near zero may be the difference of large parts, whose rounding it keeps.
        double valueSize = Math.Abs(value) + Math.Abs(simple.IsSeparable ? 0 : simple.Value(x));
        recentSize = Math.Max(valueSize, SizeDecay * recentSize);
        seenNoise *= SizeDecay;
        double sensitivity = 0;
        for (int j = 0; j < x.Length; j++)
            sensitivity += Math.Abs(gradient[j] * x[j]);
        return objective.RoundsToSingles
            ? SingleNoise * (recentSize + sensitivity)
            : ValueNoise * recentSize + ArgumentNoise * sensitivity;
    }

    private TrialStep EvaluateTrial(ReadOnlySpan<double> x, double value, ReadOnlySpan<double> gradient, double noise)
    {
        double trialValue = objective.Gradient(trial, trialGradient);
        double penaltyChange = simple.Change(x, trial);
        double predicted = penaltyChange;
        double curvature = 0;
        for (int j = 0; j < x.Length; j++)
        {
            predicted += gradient[j] * (trial[j] - x[j]);
            curvature += (trialGradient[j] - gradient[j]) * (trial[j] - x[j]);
        }

        double byValues = trialValue - value + penaltyChange;
        double byGradients = predicted + curvature / 2;

        // Far from the origin large terms may cancel inside the objective, which no estimate from outside can see.
        double unexplained = Math.Abs(byValues - byGradients) - Math.Abs(curvature) / 2;
        if (unexplained > 0 && double.IsFinite(unexplained) && IsTinyMove(x))
            seenNoise = Math.Max(seenNoise, NoiseMargin * unexplained);
        noise = Math.Max(noise, seenNoise);
        bool isWithinNoise = Math.Abs(byValues) <= noise && Math.Abs(byGradients) <= noise;
        return new(trialValue, isWithinNoise ? byGradients : byValues, predicted, curvature, isWithinNoise);
    }

    private bool IsTinyMove(ReadOnlySpan<double> x)
    {
        for (int j = 0; j < x.Length; j++)
        {
            if (Math.Abs(trial[j] - x[j]) > TinyMove * Math.Abs(x[j]))
                return false;
        }

        return true;
    }

    private void KeepTrial(double value, double length)
    {
        (Point, trial) = (trial, Point);
        (Gradient, trialGradient) = (trialGradient, Gradient);
        Value = value;
        Length = length;
    }

    /// <summary>What a trial step s has shown.</summary>
    /// <param name="Value">The objective at its end, without P.</param>
    /// <param name="Change">The change of the objective plus P.</param>
    /// <param name="Predicted">That change with the objective linearised.</param>
    /// <param name="Curvature">sᵀy, where y is the change of the gradient.</param>
    /// <param name="IsWithinNoise">Whether the values could not tell the change, so that the gradients did.</param>
    private readonly record struct TrialStep(
        double Value, double Change, double Predicted, double Curvature, bool IsWithinNoise)
    {
        public bool DecreasesEnough =>
            Predicted < 0 && Change <= SufficientDecrease * Predicted && double.IsFinite(Curvature);

        public bool FlattensEnough => Curvature >= -SufficientFlattening * Predicted;

        /// <summary>
        /// The minimiser, as a share of the step, of a function that is linear and then quadratic, fitted to the
        /// trial. That is exact for a parabola, and for the moment when a penalty sets in. NaN if there is no fit.
        /// </summary>
        public double InterpolatedShare()
        {
            double rise = Change - Predicted;
            if (!(Predicted < 0) || !double.IsFinite(rise + Curvature))
                return double.NaN;
            double ofHinge = 1 - (Predicted + Curvature) * 2 * rise / (Curvature * Curvature);
            return Curvature >= 2 * rise && ofHinge > 0 ? ofHinge : -Predicted / (2 * rise);
        }
    }
}
