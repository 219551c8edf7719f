namespace DcOpt;

/// <summary>
/// The certificate at a kink of a black box: a convex combination of gradients from within a small radius of x nearly
/// vanishes (Goldstein 1977), and their linearisations nearly meet the objective at x. A method only names the points
/// and the weights. Every value and gradient is computed afresh, and no point that is looked at may be lower than x.
/// </summary>
internal sealed class SampledCertifier(Problem problem)
{
    /// <summary>A sample from differences counts only if it still holds this share of the lengths away.</summary>
    public const double Shift = 3e-8;

    // The pairs of opposite points at the full radius that look for a way down.
    private const int ProbePairs = 3;

    // A point may be lower than x by this many times the error that is allowed.
    private const double AllowedDrop = 2;

    private readonly SampleScales scales = new(problem);
    private readonly double[] point = new double[problem.Size], gradient = new double[problem.Size];
    private readonly double[] step = new double[problem.Size];
    private readonly double[] rows = new double[problem.RowCount], nearest = new double[problem.RowCount];
    private SplitMix random;

    // The exact penalty at x, and the most that any point was below it.
    private double value, drop;

    public SampledClaim Claim { get; private set; }

    private SampleBalance Balance => field ??= new(scales, problem.Size);

    /// <summary>Writes the multipliers, which are the mean of those of the samples.</summary>
    public Certificate Evaluate(
        ReadOnlySpan<double> x, GradientSamples samples, Tolerance tolerance, bool lenient, Span<double> multipliers)
    {
        ExactPenalty penalty = samples.Penalty;
        penalty.HoldZeros(x);
        value = penalty.Gradient(x, gradient);
        double objective = problem.Objective(x), charge = penalty.Charge;
        if (!double.IsFinite(value))
            return Certificate.NotFinite(objective);
        scales.Measure(x, objective, penalty.Bounds, tolerance);
        RowGaps.Totals gaps = Violations(x, scales.Tolerance);
        scales.IsLenient = lenient;
        Claim = new(scales.Radius, scales.Tolerance == tolerance ? null : scales.Tolerance.Relative);
        random = new SplitMix(33);
        drop = 0;
        Average(x, samples, multipliers);
        double excess = Balance.Excess(objective), error = Balance.Error + charge;
        if (excess <= 1)
            LookAround(x, penalty);
        double allowed = scales.AllowedError(objective);
        double gapExcess = Math.Max(Math.Max(error, drop / AllowedDrop) / allowed, gaps.ViolationExcess);
        return new Certificate(
            objective,
            Vec.MaxAbs(Balance.Mean),
            gaps.Violation,
            error,
            excess,
            gapExcess,
            gaps.ViolationExcess,
            gaps.MostViolated);
    }

    /// <summary>How far the constraints are violated, in their own units and for their scales.</summary>
    private RowGaps.Totals Violations(ReadOnlySpan<double> x, Tolerance tolerance)
    {
        RowGaps.Totals totals = default;
        foreach (Coupling coupling in problem.Couplings)
        {
            if (!coupling.IsSet)
                continue;
            Span<double> c = coupling.Rows(rows), z = coupling.Rows(nearest);
            double share = coupling.RelativeViolation(x, problem.Small(x), c, z);
            double violation = (coupling.Term as IInequalitySet)?.Violation(c) ?? Vec.MaxDistance(c, z);
            double excess = violation / tolerance.Absolute ?? share / (Tolerance.GapShare * tolerance.Relative);
            if (excess > totals.ViolationExcess)
                totals.MostViolated = coupling;
            totals.Add(violation, 0, excess, excess);
        }

        return totals;
    }

    /// <summary>Without a sample that is near enough, the gradient at x stands alone.</summary>
    private void Average(ReadOnlySpan<double> x, GradientSamples samples, Span<double> multipliers)
    {
        double total = 0;
        for (int i = 0; i < samples.Count; i++)
            total += WeightIfNear(x, samples, i);
        Balance.Clear();
        multipliers.Clear();
        for (int i = 0; i < samples.Count; i++)
        {
            if (WeightIfNear(x, samples, i) is > 0 and double weight)
                Add(x, samples.Point(i), weight / total, samples.Penalty, multipliers);
        }

        if (total == 0)
            Add(x, x, 1, samples.Penalty, multipliers);
    }

    private double WeightIfNear(ReadOnlySpan<double> x, GradientSamples samples, int i) =>
        samples.Weight(i) > 0 && scales.Distance(samples.Point(i), x) <= scales.Radius ? samples.Weight(i) : 0;

    /// <summary>Differences that straddle a kink, or see only noise, give something else at a shifted point.</summary>
    private void Add(
        ReadOnlySpan<double> x, ReadOnlySpan<double> at, double weight, ExactPenalty penalty, Span<double> multipliers)
    {
        at.CopyTo(point);
        if (scales.HasDifferences)
        {
            Probes.Displacement(scales.Lengths, 0, ref random, step);
            Vec.AddScaled(Shift, step, point);
        }

        double there = penalty.Gradient(point, gradient);
        Vec.Subtract(x, point, step);
        Balance.Add(weight, gradient, value - there - Vec.Dot(gradient, step));
        Vec.AddScaled(weight, penalty.Multipliers, multipliers);
        drop = Math.Max(drop, value - there);
    }

    /// <summary>Gradients also cancel across a ridge, and wrong ones cancel anywhere; values tell.</summary>
    private void LookAround(ReadOnlySpan<double> x, ExactPenalty penalty)
    {
        for (int probe = 0; probe < 2 * ProbePairs; probe++)
        {
            if (probe % 2 == 0)
                Probes.Displacement(scales.Lengths, 0, ref random, step);
            Vec.Step(x, probe % 2 == 0 ? scales.Radius : -scales.Radius, step, point);
            penalty.Bounds?.Clip(point, point);
            double fall = value - penalty.Gradient(point, gradient);
            drop = fall > drop ? fall : drop;
        }
    }
}
