namespace DcOpt;

/// <summary>
/// The problem's own scales at a point. One number, <see cref="ObjectiveScale"/>, says how much the objective changes
/// when x changes by its own size. Each entry then has a length, the move of that entry alone which changes the
/// objective as much, and a gradient scale, their quotient. All three follow any change of units.
/// The lengths are found by equilibrating the Hessian (Ruiz 2001) from random products (Bradley and Murray 2011).
/// </summary>
internal sealed class LocalScales(Problem problem)
{
    // Rescaling leaves a zero without a size, so an entry counts as at least this share of x or x0, or of 1.
    private const double LeastSize = 1e-4;

    // The objective's scale lies within these multiples of its value, as far as the size of x permits.
    private const double MostValues = 1e4, LeastValues = 1e-6;

    // That permits this share of the scale from x, which asks for a gradient within some hundreds of its roundings.
    // An objective below the second share of that scale is an exact fit, which needs no such care.
    private const double LeastShareOfScale = 1e-8, ExactFit = 1e-21;

    // Where x and the objective both tend to zero, the scale stops at a share of what the start would give. A start
    // at zero gives only a guess. After a stall the square roots of these count.
    private const double VanishingAfterStart = 1e-16, VanishingWithoutStart = 1e-32;

    // Probes move x by these multiples of the tolerance, so a jump in a gradient cannot pass for curvature.
    private const double FirstProbe = 1, LaterProbes = 100, LongestProbe = 0.1, ShortestProbe = 1e-6;

    // The subgradients of a black box are sampled at this share of the lengths.
    private const double NearbyShare = 1e-3;

    // A move is settled when it changes the objective by its scale, to within this factor.
    private const double Settled = 30;

    private const double MostGrowth = 1e4;
    private const int FirstProbes = 2, MaxRefinements = 8;

    private readonly double[] sensitivity = new double[problem.Size], firstOrder = new double[problem.Size];
    private double[] moves = [];
    private GradientProbe? probe;
    private Tolerance tolerance;
    private bool isExact, isProbed, isDiagonal;

    /// <summary>|xⱼ|, or a small size near zero.</summary>
    public double[] Sizes { get; } = new double[problem.Size];

    /// <summary>
    /// The gradient that would change the objective by its scale over each entry's length; 0 if unknown.
    /// </summary>
    public double[] Gradients { get; } = new double[problem.Size];

    /// <summary>The change of the objective when x changes by its own size, kept in proportion to its value.</summary>
    public double ObjectiveScale { get; private set; }

    /// <summary>The same before it was kept in proportion.</summary>
    public double ScaleFromX { get; private set; }

    /// <summary>The same with every entry at least of the size that stands in near zero.</summary>
    public double ScaleFromSizes { get; private set; }

    /// <summary>The change of the objective to first order when x changes by its own size.</summary>
    public double LinearScale { get; private set; }

    /// <summary>The share of <see cref="ObjectiveScale"/> that is of first order.</summary>
    public double FirstOrderShare { get; private set; }

    /// <summary>The size that stands in for an entry near zero.</summary>
    public double Floor { get; private set; }

    /// <summary>The least share of the scale that the floor gives which counts, however small the objective.</summary>
    public double VanishingShare { get; private set; }

    /// <summary>The change of the objective when an entry moves by the floor.</summary>
    public double ScaleAtZero =>
        Math.Min(ScaleFromSizes, Floor * Math.Max(Vec.MaxAbs(firstOrder), Vec.MaxAbs(sensitivity)));

    /// <summary>Whether <see cref="TryRefine"/> may cost gradients.</summary>
    public bool MayRefine => !isExact;

    public GradientProbe Probe => probe ??= new(problem);

    /// <summary>Whether the objective itself depends on this entry here.</summary>
    public bool IsInObjective(int j) => firstOrder[j] > 0 || (isProbed ? Probe.IsCurved[j] : Gradients[j] > 0);

    /// <summary>Whether curvature, and not the slope, sets the length of this entry.</summary>
    public bool IsCurved(int j) => Gradients[j] > firstOrder[j] && IsInObjective(j);

    /// <summary>
    /// Finds the objective's scale, and lower bounds on the gradient scales that are sharp for large entries.
    /// </summary>
    public void Measure(
        ReadOnlySpan<double> x,
        double objective,
        ReadOnlySpan<double> gradientSizes,
        ReadOnlySpan<double> multipliers,
        Evidence? evidence,
        Tolerance required,
        bool lenient = false)
    {
        tolerance = required;
        double start = problem.Binding.StartSize;
        Floor = LeastSize * (start > 0 ? Math.Min(Math.Max(Vec.MaxAbs(x), start), 1) : 1);
        VanishingShare = start > 0 ? VanishingAfterStart : VanishingWithoutStart;
        VanishingShare = lenient ? Math.Sqrt(VanishingShare) : VanishingShare;
        Sizes.AsSpan().Fill(Floor);
        Vec.RaiseToMagnitudes(x, Sizes);
        gradientSizes.CopyTo(firstOrder);
        problem.Simple.RaiseToSlopes(x, firstOrder);
        bool isGiven = evidence?.TrySensitivity(sensitivity) == true;
        isDiagonal = !isGiven && TryDiagonalSensitivity();
        (isExact, isProbed) = (isGiven || isDiagonal, !isGiven && !isDiagonal);
        if (isProbed)
            ProbeSensitivity(x, multipliers);
        if (!problem.Opaque.IsEmpty)
            AddNearbySubgradients(x, objective);
        FindScales(x, objective);
    }

    /// <summary>Sharpens the gradient scales of small entries by one more probe. False once that cannot help.</summary>
    public bool TryRefine(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers, int round)
    {
        if (isExact || round >= MaxRefinements || !(ObjectiveScale > 0))
            return false;
        if (round == 0)
        {
            Vec.Grow(ref moves, x.Length);
            Sizes.CopyTo(moves, 0);
        }

        if (!Equilibrate(round == 0 ? sensitivity : Probe.Change))
            return false;
        isExact = !Probe.TryMeasure(x, multipliers, moves, Fraction(LaterProbes));
        if (!isExact)
            RaiseGradients(Probe.Change, moves);
        return !isExact;
    }

    /// <summary>
    /// Whether an entry is so large that further probes would leave its gradient scale about as it is.
    /// </summary>
    public bool IsSharp(int j) => isExact || Settled * sensitivity[j] * Sizes[j] >= ScaleFromX;

    public void RaiseGradient(int j, double least) => Gradients[j] = Math.Max(Gradients[j], least);

    /// <summary>Raises the sizes to those of the objective's gradients here, and of a black box's nearby.</summary>
    public void RaiseToFirstOrder(Span<double> sizes) => Vec.RaiseToMagnitudes(firstOrder, sizes);

    /// <summary>Takes the gradient scales anew, for another scale of the objective.</summary>
    public void UseObjectiveScale(double scale)
    {
        ObjectiveScale = scale;
        firstOrder.CopyTo(Gradients, 0);
        RaiseGradients(sensitivity, Sizes);
        for (int j = 0; isDiagonal && j < Sizes.Length; j++)
            RaiseGradient(j, Math.Sqrt(sensitivity[j] / Sizes[j]) * Math.Sqrt(scale));
        double firstOrderScale = 0;
        for (int j = 0; j < Sizes.Length; j++)
        {
            if (firstOrder[j] == 0)
                continue;
            double move = double.MinNative(Sizes[j], scale / Gradients[j]);
            firstOrderScale = double.MaxNative(firstOrderScale, firstOrder[j] * move);
        }

        FirstOrderShare = firstOrderScale > 0 ? firstOrderScale / scale : 0;
    }

    private double Fraction(double multiple) =>
        Math.Clamp(multiple * tolerance.Relative, multiple * ShortestProbe, LongestProbe);

    private bool TryDiagonalSensitivity()
    {
        if (!problem.Smooth.IsDiagonal || !problem.HasOnlyAffineMaps || problem.Convexification is not null)
            return false;
        problem.Smooth.DiagonalCurvatures(sensitivity);
        for (int j = 0; j < sensitivity.Length; j++)
            sensitivity[j] = Math.Abs(sensitivity[j]) * Sizes[j];
        return true;
    }

    private void ProbeSensitivity(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers)
    {
        Probe.CentreAt(x, multipliers);
        sensitivity.AsSpan().Clear();
        for (int sample = 0; sample < FirstProbes; sample++)
        {
            if (Probe.TryMeasure(x, multipliers, Sizes, Fraction(FirstProbe)))
                Vec.RaiseToMagnitudes(Probe.Change, sensitivity);
        }
    }

    private void AddNearbySubgradients(ReadOnlySpan<double> x, double objective)
    {
        if (!isProbed)
            Probe.CentreAt(x, new double[problem.RowCount]);
        Vec.Grow(ref moves, x.Length);
        for (int sample = 0; sample < FirstProbes + 1; sample++)
        {
            FindScales(x, objective);
            for (int j = 0; j < x.Length; j++)
                moves[j] = Gradients[j] > 0 ? Math.Min(ObjectiveScale / Gradients[j], MostGrowth * Sizes[j]) : Sizes[j];
            double limit = ObjectiveScale > 0 ? x.Length * ObjectiveScale : double.MaxValue;
            Probe.AddNearbySubgradients(x, moves, NearbyShare, limit, firstOrder);
        }
    }

    private void FindScales(ReadOnlySpan<double> x, double objective)
    {
        double fromSizes = 0, fromX = 0, linear = 0;
        for (int j = 0; j < x.Length; j++)
        {
            double magnitude = Math.Abs(x[j]);
            double gradient = double.MaxNative(firstOrder[j], sensitivity[j] * (magnitude / Sizes[j]));
            linear = double.MaxNative(linear, firstOrder[j] * Sizes[j]);
            fromSizes = double.MaxNative(fromSizes, sensitivity[j] * Sizes[j]);
            fromX = double.MaxNative(fromX, gradient * magnitude);
        }

        // The size that stands in near zero is a guess, so it counts only as far as the objective's value bears it out.
        double value = Math.Abs(objective);
        fromSizes = Math.Max(fromSizes, linear);
        ScaleFromX = Math.Max(fromX, Math.Min(fromSizes, value));
        (LinearScale, ScaleFromSizes) = (linear, fromSizes);
        double least = fromSizes > 0 ? Math.Max(LeastValues * value, VanishingShare * fromSizes) : 0;
        double leastShare = value <= ExactFit * ScaleFromX ? Tolerance.MostTightening : LeastShareOfScale;
        double scale = Math.Max(tolerance.Tighten(ScaleFromX, MostValues * value, leastShare), least);
        if (!double.IsFinite(fromSizes + scale))
        {
            // A scale that has overflowed would excuse anything.
            sensitivity.AsSpan().Clear();
            scale = ScaleFromX = LinearScale = ScaleFromSizes = 0;
        }

        UseObjectiveScale(scale);
    }

    /// <summary>
    /// For a convex quadratic |Hd|ⱼ ≤ √(Hⱼⱼ·dᵀHd). So any move d, shortened until it changes the objective by no more
    /// than its scale, gives a lower bound on every gradient scale, and a poor move cannot loosen the test.
    /// </summary>
    private void RaiseGradients(ReadOnlySpan<double> change, ReadOnlySpan<double> move)
    {
        double largest = 0;
        for (int j = 0; j < change.Length; j++)
            largest = double.MaxNative(largest, change[j] * move[j]);
        double shortening = largest > ObjectiveScale ? Math.Sqrt(ObjectiveScale / largest) : 1;
        for (int j = 0; j < change.Length; j++)
            Gradients[j] = double.MaxNative(Gradients[j], shortening * change[j]);
    }

    /// <summary>One step of Ruiz's iteration on the moves. False if they have all settled.</summary>
    private bool Equilibrate(ReadOnlySpan<double> change)
    {
        bool isUnsettled = false;
        for (int j = 0; j < moves.Length; j++)
        {
            if (change[j] == 0)
                continue;
            double shortfall = ObjectiveScale / (change[j] * moves[j]);
            double growth = Math.Min(Math.Sqrt(shortfall), MostGrowth);
            double next = Math.Min(moves[j] * growth, ObjectiveScale / Gradients[j]);
            bool hasGrown = next * next > Settled * moves[j] * moves[j];

            // A tightened scale shortens all moves alike, which is no reason for another probe.
            bool hasShrunk = next * next * Settled < moves[j] * moves[j]
                && Math.Sqrt(ScaleFromX / ObjectiveScale) * next * Settled < moves[j];
            isUnsettled |= hasGrown || hasShrunk;
            moves[j] = next;
        }

        return isUnsettled;
    }
}
