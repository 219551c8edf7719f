namespace DcOpt;

/// <summary>
/// Computes the certificate of a point from the problem alone. Each entry of the residual is compared with the
/// gradients that cancel in it, or with that entry's own gradient scale: a componentwise backward error (Oettli and
/// Prager 1964). No entry borrows the scale of another, so the verdict does not depend on their units.
/// </summary>
internal sealed partial class Certifier(Problem problem, Tolerance tolerance)
{
    // When rounding has stopped a method, gaps may be this much larger, and the objective's value sets the scale.
    private const double LenientGaps = 100, LenientLeastScale = 1e-6, LenientLeastValue = 1e-4;

    // Near the origin the rounding of a projection would swamp a step, so x then counts as this share of x0, or of 1.
    private const double LenientLeastSize = 1e-2;

    // With these shares a gap that costs something is within 450 roundings of its row, or leniently within 4,500.
    private const double LeastShareOfRow = 1e-5, LenientLeastShareOfRow = 1e-6;

    // Under curvature, cuts with an error of ε have slopes that are off by its square root.
    private const double CurvedCutShare = 1e-2;

    // The rounding of the error of a cut, as a share of its slope times x.
    private const double CutRounding = 2e-15;

    // The prox step of the residual is as short as it can be without rounding, divided by it, showing there.
    private const double ProxRounding = 1e-11, ShortestStep = 1e-5, LongestStep = 1e-2;

    // A gap of this many tolerances fails whatever further probes would show.
    private const double ClearFailure = 30;

    // Each entry that may be flat costs two gradients to check.
    private const int MaxFlatEntries = 100;

    // A set or penalty has acted on an entry if it changed the residual there by this share.
    private const double Acted = 1e-3;

    private readonly double[] residual = new double[problem.Size];
    private double[] multipliers = new double[problem.RowCount];
    private double[] trialGradient = [], trialResidual = [], landing = [];
    private LocalScales? scales;
    private RowScales? rowScales;
    private RowGaps? rowGaps;
    private SubtractedGaps? subtractedGaps;

    // The share of each gradient scale that counts; 0 until the scales are measured at the present point.
    private double share;

    // The size that x counts as at least, in the length of a prox step.
    private double leastSize;

    // Whether the gaps at the present point would pass on any scales.
    private bool areGapsNegligible;

    // Whether an outcome holds the arrays of the last certificate.
    private bool isHandedOut;

    public Tolerance Tolerance { get; set; } = tolerance;

    /// <summary>Once a method has set these, every point is judged by those of them that lie next to it.</summary>
    public GradientSamples? Samples { get; set; }

    /// <summary>What the last certificate states of its samples; null if it has none.</summary>
    public SampledClaim? Claim => Samples is null ? null : Sampled.Claim;

    /// <summary>The largest of the gradients that the last certificate weighed against each other.</summary>
    public double GradientSize { get; private set; }

    /// <summary>The gradient of everything but P and g in the last certificate, multipliers included.</summary>
    public ReadOnlySpan<double> Balance => Lagrangian.BeforeSubtracted;

    /// <summary>The gradient of f in the last certificate.</summary>
    public ReadOnlySpan<double> SmoothGradient => Lagrangian.SmoothGradient;

    /// <summary>The multipliers that the last certificate used.</summary>
    public ReadOnlySpan<double> Multipliers => multipliers;

    private GradientBalance Lagrangian => field ??= new(problem, residual);

    private LocalScales Scales => scales ??= new(problem);

    private SampledCertifier Sampled => field ??= new(problem);

    private bool IsTied => problem.Couplings.Length > 0 || problem.Simple.TiesEntries;

    /// <summary>A gap over what is allowed, where no gap is within any allowance.</summary>
    public static double Ratio(double gap, double allowed) => gap == 0 ? 0 : gap / allowed;

    /// <summary>A method that rounding has stopped is judged leniently.</summary>
    public Certificate Evaluate(ReadOnlySpan<double> x, Evidence evidence, bool lenient = false)
    {
        if (isHandedOut)
            (multipliers, Lagrangian.SmoothGradient) = (new double[multipliers.Length], new double[x.Length]);
        isHandedOut = false;
        if (Samples is not null)
            return EvaluateBySamples(x, Samples, lenient);
        multipliers.AsSpan().Clear();
        evidence.Multipliers.CopyTo(multipliers);
        ReadOnlySpan<double> aggregate = evidence.Aggregate(out double cutError);
        Lagrangian.Sum(x, aggregate, multipliers);
        double objective = problem.Objective(x);
        if (!double.IsFinite(objective) || !Vec.IsFinite(Lagrangian.Total))
            return Certificate.NotFinite(objective);
        if (DropsMultipliers(x))
            Lagrangian.Sum(x, aggregate, multipliers);
        problem.Simple.ShareWithinGroups(Tolerance.TiedShare, Lagrangian.Sizes);
        GradientSize = Vec.MaxAbs(Lagrangian.Sizes);
        share = 0;
        double start = problem.Binding.StartSize;
        leastSize = lenient ? LenientLeastSize * (start > 0 ? Math.Min(start, 1) : 1) : 0;
        FindResidual(x, Lagrangian.Total, residual);
        double excess = Excess(residual);
        RowGaps.Totals gaps = default;
        areGapsNegligible = cutError == 0 && AreGapsNegligible(x, out gaps);
        bool areGapsKnown = areGapsNegligible || (cutError == 0 && TryAbsoluteGaps(x, out gaps));
        bool hasGaps = cutError > 0 || (problem.Couplings.Length > 0 && !areGapsKnown);
        bool needsScales = hasGaps || (excess > 1 && Tolerance.Absolute is null);
        if (needsScales)
            excess = ExcessWithScales(x, objective, evidence, lenient);
        if (excess > 1 && !evidence.SubtractedSlope.IsEmpty)
            excess = ExcessWith(x, evidence.SubtractedSlope, excess);
        if (excess > 1 && !evidence.SubtractedMultipliers.IsEmpty)
            excess = ExcessWithMultipliers(x, evidence.SubtractedMultipliers, excess);
        if (needsScales)
            gaps = MeasureGaps(x, objective, cutError, lenient);
        return new Certificate(
            objective,
            Vec.MaxAbs(residual),
            gaps.Violation,
            gaps.Complementarity,
            excess,
            gaps.Excess,
            gaps.ViolationExcess,
            gaps.MostViolated);
    }

    /// <summary>The multipliers and the gradient of f of the last certificate, for the caller to keep.</summary>
    public (double[] Multipliers, double[] SmoothGradient) HandOut()
    {
        isHandedOut = true;
        return (multipliers, Lagrangian.SmoothGradient);
    }

    /// <summary>Whether a row is violated by more than any certificate would allow. It takes no probes.</summary>
    public bool IsSurelyInfeasible(ReadOnlySpan<double> x)
    {
        rowScales ??= new(problem);
        return (rowGaps ??= new(problem, rowScales)).IsSurelyViolated(x, Tolerance);
    }

    /// <summary>Whether the last certificate would pass with this slope in place of its subgradient of g.</summary>
    public bool PassesWith(ReadOnlySpan<double> x, ReadOnlySpan<double> subtractedSlope, double allowance)
    {
        FindResidualWith(x, subtractedSlope);
        return Excess(trialResidual) <= allowance;
    }

    private Certificate EvaluateBySamples(ReadOnlySpan<double> x, GradientSamples samples, bool lenient)
    {
        Certificate certificate = Sampled.Evaluate(x, samples, Tolerance, lenient, multipliers);
        Lagrangian.Sum(x, [], multipliers);
        GradientSize = Vec.MaxAbs(Lagrangian.Sizes);
        return certificate;
    }

    /// <summary>
    /// Where the objective is flat, zero multipliers are exact, and those of a method are its errors.
    /// </summary>
    private bool DropsMultipliers(ReadOnlySpan<double> x)
    {
        if (!problem.IsConstrained || Lagrangian.ObjectiveSizes.ContainsAnyExcept(0.0))
            return false;
        residual.AsSpan().Clear();
        problem.Simple.RaiseToSlopes(x, residual);
        if (residual.ContainsAnyExcept(0.0))
            return false;
        multipliers.AsSpan().Clear();
        return true;
    }

    private void FindResidual(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, Span<double> result)
    {
        // With nothing to balance, the rounding of a projection is all that a step could show.
        if (GradientSize == 0 && problem.Simple.IsSet && !gradient.ContainsAnyExcept(0.0))
        {
            result.Clear();
            return;
        }

        double size = GradientSize > 0 ? GradientSize : 1e-150;
        double relative = Tolerance.Absolute / size ?? Tolerance.Relative;
        double fraction = Math.Clamp(ProxRounding / relative, ShortestStep, LongestStep);
        problem.Simple.Residual(x, gradient, problem.Simple.ShortStep(x, size, fraction, leastSize), result);
    }

    private void FindResidualWith(ReadOnlySpan<double> x, ReadOnlySpan<double> subtractedSlope)
    {
        Vec.Grow(ref trialGradient, x.Length);
        Vec.Grow(ref trialResidual, x.Length);
        Vec.Subtract(Balance, subtractedSlope, trialGradient);
        FindResidual(x, trialGradient, trialResidual);
    }

    /// <summary>The largest residual as a multiple of what its entry is allowed.</summary>
    private double Excess(ReadOnlySpan<double> residuals, bool ofSharpEntries = false)
    {
        ReadOnlySpan<double> sizes = Lagrangian.Sizes, gradientScales = share > 0 ? Scales.Gradients : sizes;
        double relative = Tolerance.Absolute is null ? Tolerance.Relative : 0, absolute = Tolerance.Absolute ?? 0;
        double excess = 0;
        for (int j = 0; j < residuals.Length; j++)
        {
            // Written so that a NaN takes over, and so that few entries need a division.
            double allowed = absolute + relative * double.MaxNative(sizes[j], share * gradientScales[j]);
            if (!(residuals[j] <= excess * allowed) && residuals[j] != 0 && (!ofSharpEntries || Scales.IsSharp(j)))
                excess = Math.Max(excess, residuals[j] / allowed);
        }

        return excess;
    }

    /// <summary>Measures the scales, with no more probes than it takes to reach a verdict.</summary>
    private double ExcessWithScales(ReadOnlySpan<double> x, double objective, Evidence evidence, bool lenient)
    {
        Evidence? trusted = lenient ? null : evidence;
        Scales.Measure(x, objective, Lagrangian.ObjectiveSizes, multipliers, trusted, Tolerance, lenient);
        share = lenient ? LenientShare(objective) : Tolerance.SensitivityShare;
        share = Math.Max(share, IsTied ? Tolerance.TiedShare * Scales.FirstOrderShare : 0);
        if (!problem.Opaque.IsEmpty)
            Scales.RaiseToFirstOrder(Lagrangian.Sizes);
        bool savesProbes = !lenient && problem.Couplings.Length == 0
            && (Scales.MayRefine || !problem.Simple.TiesEntries);
        if (savesProbes && Excess(residual, ofSharpEntries: true) is > 1 and double sure)
            return sure;
        if (!lenient && problem.Couplings.Length > 0 && Scales.MayRefine && IsDecidedByRows(x, objective))
            return Excess(residual);
        for (int round = 0; NeedsSharperScales(); round++)
        {
            if (!Scales.TryRefine(x, multipliers, round))
                break;
        }

        if (problem.Simple.TiesEntries)
            ShareUnitOfCore();
        if (problem.Couplings.Length > 0)
            (rowScales ??= new(problem)).Measure(x, Scales);
        if (lenient && Tolerance.Absolute is null)
            ExcuseFlatEntries(x, objective);
        GradientSize = Math.Max(GradientSize, share * Vec.MaxAbs(Scales.Gradients));
        return Excess(residual);
    }

    /// <summary>Sharper scales allow more of a gradient and less of a gap, so either leaves the verdict open.</summary>
    private bool NeedsSharperScales() => (problem.Couplings.Length > 0 && !areGapsNegligible) || Excess(residual) > 1;

    private bool TryAbsoluteGaps(ReadOnlySpan<double> x, out RowGaps.Totals gaps)
    {
        gaps = default;
        bool hasOnlyBoxes = problem.Couplings.Length > 0 && Array.TrueForAll(problem.Couplings, each => each.IsBox);
        if (Tolerance.Absolute is not double limit || !hasOnlyBoxes)
            return false;
        rowScales ??= new(problem);
        gaps = (rowGaps ??= new(problem, rowScales)).MeasureBoxes(x, multipliers, limit);
        return true;
    }

    /// <summary>Where probes run the caller's code, gaps that pass on the least scales are spared them.</summary>
    private bool AreGapsNegligible(ReadOnlySpan<double> x, out RowGaps.Totals gaps)
    {
        gaps = default;
        if (!problem.CallsBack || problem.Couplings.Length == 0 || !problem.Opaque.IsEmpty)
            return false;
        rowScales ??= new(problem);
        rowGaps ??= new(problem, rowScales);
        return rowGaps.AreNegligible(x, multipliers, Tolerance, LeastShareOfRow, out gaps);
    }

    /// <summary>
    /// Further probes only shorten the lengths, so a row that fails with these would fail all the more.
    /// </summary>
    private bool IsDecidedByRows(ReadOnlySpan<double> x, double objective)
    {
        (rowScales ??= new(problem)).Measure(x, Scales);
        return MeasureGaps(x, objective, 0, lenient: false).Excess > ClearFailure;
    }

    /// <summary>
    /// Where f is flat in an entry no scale shows, and rounding looks like a slope. It is none if following it meets a
    /// wall or a bound before the objective has gained anything.
    /// </summary>
    private void ExcuseFlatEntries(ReadOnlySpan<double> x, double objective)
    {
        double gain = Tolerance.Relative * Tolerance.Relative * Math.Abs(objective);
        for (int j = 0, tried = 0; j < x.Length && tried < MaxFlatEntries; j++)
        {
            if (residual[j] <= Tolerance.Relative * Math.Max(Lagrangian.Sizes[j], share * Scales.Gradients[j]))
                continue;
            tried++;
            if (!Scales.Probe.IsWalledIn(x, j, gain / residual[j], 2 * residual[j]))
                return;
            Lagrangian.Sizes[j] = 2 * residual[j] / Tolerance.Relative;
        }
    }

    /// <summary>A search on values stalls where the gain left is the rounding of the value, or of x.</summary>
    private double LenientShare(double objective)
    {
        if (Tolerance.IsSingle || !(Scales.ObjectiveScale > 0))
            return Tolerance.IsSingle ? 1 : Tolerance.SensitivityShare;
        double value = Math.Abs(objective);
        double floor = Math.Max(LenientLeastScale * Scales.ScaleFromX, LenientLeastValue * value);
        double scale = Math.Max(LenientGaps * Math.Min(value, Scales.ScaleFromX), floor);
        return Math.Sqrt(scale / Scales.ObjectiveScale);
    }

    /// <summary>
    /// A norm or a ball says that the entries it acts on share a unit, so none of them is longer than x. Under other
    /// sets that holds only for an entry which has no length of its own.
    /// </summary>
    private void ShareUnitOfCore()
    {
        double shared = Scales.ObjectiveScale / Vec.MaxAbs(Scales.Sizes);
        Vec.Grow(ref landing, residual.Length);
        problem.Simple.SharedSizes(Scales.Sizes, landing);
        for (int j = 0; j < residual.Length; j++)
        {
            bool hasActed = Math.Abs(residual[j] - Math.Abs(Lagrangian.Total[j])) > Acted * residual[j];
            if (!Scales.IsInObjective(j))
                Scales.RaiseGradient(j, shared);
            if (hasActed)
                Scales.RaiseGradient(j, Scales.ObjectiveScale / landing[j]);
        }
    }

    private RowGaps.Totals MeasureGaps(ReadOnlySpan<double> x, double objective, double cutError, bool lenient)
    {
        double gapShare = Tolerance.Relative * Tolerance.GapShare * (lenient ? LenientGaps : 1);
        double firstOrderScale = Math.Max(Scales.FirstOrderShare, Tolerance.SensitivityShare) * Scales.ObjectiveScale;
        RowGaps.Totals gaps = default;
        if (rowScales is not null)
        {
            RowGaps.Allowance allowance = new(
                Tolerance, gapShare, objective, Scales.ObjectiveScale, firstOrderScale, Scales.ScaleAtZero)
            {
                LeastShareOfRow = lenient ? LenientLeastShareOfRow : LeastShareOfRow,
            };
            gaps = (rowGaps ??= new(problem, rowScales)).Measure(x, multipliers, allowance);
        }

        if (cutError > 0)
        {
            double cutShare = problem.Smooth.IsAffine ? 1 : CurvedCutShare;
            double cutScale = cutShare * Math.Min(firstOrderScale, Math.Abs(objective));
            double rounding = (lenient ? LenientGaps : 1) * CutRounding * Scales.LinearScale;
            gaps.Add(0, cutError, cutError / Math.Max(gapShare * cutScale, rounding), 0);
        }

        if (Tolerance.Absolute is double limit)
        {
            gaps.Excess = Math.Max(gaps.Violation, gaps.Complementarity) / limit;
            gaps.ViolationExcess = gaps.Violation / limit;
        }

        return gaps;
    }
}
