namespace DcOpt;

/// <summary>
/// Second-order differences of a function with one or more values. Near a bound they become one-sided, so the
/// function is never evaluated outside the bounds. The step follows the size of the entry, unless the function shows
/// that the entry has another unit, or lies far from the origin.
/// </summary>
internal sealed class FiniteDifferences(VectorFunction function, int outputs, Binding binding)
{
    // The cube roots of the double and single precisions balance truncation against rounding.
    private const double DoubleStep = 6.0555e-6, SingleStep = 4.9216e-3;

    // Among kinks a step is as short as rounding allows, so that it seldom straddles one. An entry counts as
    // at least the second share of the unit.
    private const double StepAmongKinks = 1e-8, LeastSizeAmongKinks = 1e-2;

    // A change below this share of the values is mostly rounding, and the step grows by this factor.
    private const double LeastChange = 1e-9, Growth = 100;

    // A second difference above this share of the values hints at a step that is too long.
    private const double SuspectSecondDifference = 1e-8;

    // A step is short enough if a shorter one alters its first difference by at most this share of the second.
    private const double Agreement = 1e-5;

    // A suspect step is shortened by this factor, at most this many times.
    private const double Shrinkage = 1.0 / 16;
    private const int MaxShrinkages = 7;

    // A suspect step is checked again after this many Jacobians, since the function may be different there.
    private const int RecheckPeriod = 32;

    private readonly double[] point = new double[binding.Shape.Size];
    private readonly double[] near = new double[outputs], far = new double[outputs];
    private readonly double[] slopes = new double[outputs], longer = new double[outputs];
    private readonly double[] secondDifferences = new double[outputs];

    // For each entry: the longest step that has been checked, and the step to use if that one proved too long.
    private readonly double[] checkedSteps = new double[binding.Shape.Size], limits = new double[binding.Shape.Size];
    private (double Near, double Far) offsets;
    private long calls;

    /// <summary>Writes the Jacobian by rows, given the values at x.</summary>
    public void Jacobian(ReadOnlySpan<double> x, ReadOnlySpan<double> values, Span<double> jacobian)
    {
        x.CopyTo(point);
        calls++;
        for (int j = 0; j < x.Length; j++)
        {
            if (binding.HasKinks && !binding.RoundsToSingles)
                Sample(j, StepAmongKinksAt(j), values);
            else
                Differentiate(j, values);
            for (int i = 0; i < outputs; i++)
                jacobian[i * x.Length + j] = slopes[i];
        }
    }

    /// <summary>Values that all fit a float come from a function that rounds to single precision, or is flat.</summary>
    private static bool AreSingles(ReadOnlySpan<double> values)
    {
        foreach (double value in values)
        {
            if ((float)value != value)
                return false;
        }

        return true;
    }

    private double StepAmongKinksAt(int j)
    {
        double share = Math.Clamp(StepAmongKinks * binding.ValueOverChange, StepAmongKinks, DoubleStep);
        return share * Math.Max(Math.Abs(point[j]), LeastSizeAmongKinks * binding.Unit);
    }

    private void Differentiate(int j, ReadOnlySpan<double> values)
    {
        double usual = DoubleStep * Math.Max(Math.Abs(point[j]), binding.Unit);
        double h = usual;
        double longest = DoubleStep * Math.Max(Math.Abs(point[j]), 1);
        bool isLimited = limits[j] < checkedSteps[j] && limits[j] < usual;
        if (isLimited)
            h = longest = limits[j];
        Sample(j, h, values);

        // A step fitted to a small start may change the values by little more than their rounding.
        while (h < longest && IsLostInRounding(values))
            Sample(j, h = Math.Min(Growth * h, longest), values);
        bool isDue = usual * Shrinkage > checkedSteps[j] || calls % RecheckPeriod == 0;
        if (AreSingles(values) && AreSingles(near) && AreSingles(far) && offsets.Near != 0)
            Sample(j, h * (SingleStep / DoubleStep), values);
        else if (isDue && (isLimited || MayBeTooLong(values)))
            ChooseStep(j, Math.Max(h, usual), values);
    }

    private bool MayBeTooLong(ReadOnlySpan<double> values) =>
        !(Vec.MaxAbs(secondDifferences) <= SuspectSecondDifference * Vec.MaxAbs(values));

    private bool IsLostInRounding(ReadOnlySpan<double> values) =>
        Math.Max(Vec.MaxDistance(near, values), Vec.MaxDistance(far, values)) <= LeastChange * Vec.MaxAbs(values);

    /// <summary>Takes the step whose slopes a shorter one confirms best (Stepleman and Winarsky 1979).</summary>
    private void ChooseStep(int j, double longest, ReadOnlySpan<double> values)
    {
        checkedSteps[j] = limits[j] = longest;
        double leastError = double.PositiveInfinity;
        Sample(j, longest, values);

        // Bounds may have cut the step, and one that is cut to the same length confirms nothing.
        double step = offsets.Near != 0 ? Math.Min(longest, Math.Abs(offsets.Near)) : longest;
        for (int round = 0; round < MaxShrinkages; round++, step *= Shrinkage)
        {
            double enough = Agreement * Vec.MaxAbs(secondDifferences) / step;
            slopes.CopyTo(longer, 0);
            Sample(j, step * Shrinkage, values);
            double rounding = Vec.Epsilon * (Vec.MaxAbs(values) + Vec.MaxAbs(longer) * Math.Abs(point[j]));
            double error = Vec.MaxDistance(slopes, longer) + rounding / (step * Shrinkage);
            if (error < leastError)
                (leastError, limits[j]) = (error, step);
            if (error <= enough || IsLostInRounding(values))
                break;
        }

        Sample(j, limits[j], values);
    }

    /// <summary>Sets the first derivatives along coordinate j, and the second differences over a step of h.</summary>
    private void Sample(int j, double h, ReadOnlySpan<double> values)
    {
        var (a, b) = offsets = EvaluateTwice(j, h);
        for (int i = 0; i < outputs; i++)
        {
            double first = (near[i] - values[i]) / a;
            double second = (far[i] - values[i]) / b;
            bool isFitted = a != 0 && a != b;
            slopes[i] = isFitted ? (b * first - a * second) / (b - a) : a == 0 ? 0 : first;
            secondDifferences[i] = isFitted ? 2 * (second - first) / (b - a) * a * a : 0;
        }
    }

    /// <summary>Evaluates at two offsets along coordinate j, and returns the offsets.</summary>
    private (double Near, double Far) EvaluateTwice(int j, double h)
    {
        var (lower, upper) = Limits.At(binding.Bounds, j);
        double below = point[j] - lower, above = upper - point[j];
        if (below >= h && above >= h)
        {
            var both = (Evaluate(j, h, near), Evaluate(j, -h, far));

            // The edge of the function's domain is a bound that nobody declared.
            if (Vec.IsFinite(near) == Vec.IsFinite(far))
                return both;
            (below, above) = Vec.IsFinite(near) ? (0.0, above) : (below, 0.0);
        }

        double step = above >= below ? Math.Min(h, above / 2) : -Math.Min(h, below / 2);
        if (step == 0)
            return (0, 0);
        double farOffset = Evaluate(j, 2 * step, far);
        return (Evaluate(j, step, near), farOffset);
    }

    private double Evaluate(int j, double offset, double[] result)
    {
        SolveScope.ThrowIfCancelled();
        double centre = point[j];
        double moved = point[j] = Limits.Clip(binding.Bounds, j, centre + offset);
        binding.Evaluations++;
        function(point, result);
        point[j] = centre;
        return moved - centre;
    }
}
