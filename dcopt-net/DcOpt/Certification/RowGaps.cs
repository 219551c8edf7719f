namespace DcOpt;

/// <summary>
/// The couplings' share of a certificate. y is a subgradient of P at c exactly when the prox takes c + ty back to
/// c, so the gap that it leaves measures feasibility, complementarity and the sign of y at once.
/// </summary>
internal sealed partial class RowGaps(Problem problem, RowScales scales)
{
    // A gap in a row is never asked to be below this share of the row's value, times the tolerance for gaps.
    private const double RoundingOfValue = 1e-6;

    // The gaps of many rows add up, so each may be worth only this share of the tolerance in the objective.
    private const double WorthShare = 0.1;

    // A nonconvex prox may jump, so it is tested with this share of the step, or of the row's scale.
    private const double ShortStep = 1e-3, ShortMove = 1e-5;

    // The prox problem of a weakly convex term is still convex at this share of the step where that ends.
    private const double ConvexShare = 0.1;

    // Where a term jumps, as L0 does, this share of the violation counts as distance.
    private const double JumpShare = 1e-3;

    // A row without any scale must hold exactly, but its multiplier still needs a step to be tested by.
    private const double LeastScale = 1e-100;

    private const double LeastStep = 1e-200, MostStep = 1e200;

    private readonly double[] values = problem.RowScratch;
    private double[] shifted = [], nearest = [];

    public Totals Measure(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers, in Allowance allowance)
    {
        Totals totals = default;
        foreach (Coupling coupling in problem.Couplings)
        {
            coupling.Map.Apply(x, coupling.Rows(values));
            double before = totals.ViolationExcess;
            if (coupling.Outer.IsSeparable)
                MeasureRows(coupling, coupling.Rows(multipliers), allowance, ref totals);
            else if (coupling.TiedRows < coupling.Size)
                MeasureBlocks(coupling, coupling.Rows(multipliers), allowance, ref totals);
            else
                MeasureWhole(coupling, coupling.Rows(multipliers), allowance, ref totals);
            if (totals.ViolationExcess > before)
                totals.MostViolated = coupling;
        }

        totals.Excess = Math.Max(totals.Excess, totals.ViolationExcess);
        return totals;
    }

    /// <summary>How far a row, as last evaluated, lies outside its limits.</summary>
    private double Violation(Coupling coupling, int k) =>
        Math.Abs(values[coupling.Offset + k] - Limits.Clip(coupling.Outer.Box, k, values[coupling.Offset + k]));

    /// <summary>The gap allowed in a row: a share of its scale, and less if that would show in the objective.</summary>
    private double Limit(int row, double value, double multiplier, in Allowance allowance)
    {
        double objective = WorthShare * Math.Abs(allowance.Objective) / Tolerance.GapShare;
        double byValue = allowance.ObjectiveScale > 0 ? objective / allowance.ObjectiveScale * scales.ByLength[row] : 0;
        double byFloor = scales.ByFloor[row];
        if (multiplier != 0)
        {
            byValue = Math.Min(byValue, objective / Math.Abs(multiplier));

            // A huge coefficient of an entry at zero must not excuse a gap that shows in the objective.
            double worth = Math.Max(objective, allowance.ScaleAtZero / Tolerance.GapShare);
            byFloor = Math.Min(byFloor, worth / Math.Abs(multiplier));
        }

        bool isCostly = Math.Abs(multiplier) * scales.ByX[row] > allowance.ObjectiveScale;
        double leastShare = isCostly ? allowance.LeastShareOfRow : Tolerance.MostTightening;
        double scale = Math.Max(allowance.Tolerance.Tighten(scales.ByX[row], byValue, leastShare), byFloor);
        return allowance.Share * Math.Max(Math.Max(scale, RoundingOfValue * Math.Abs(value)), LeastScale);
    }

    /// <summary>The step at which the error allowed in a multiplier moves the row by the gap that is allowed.</summary>
    private double Step(Coupling coupling, int row, double multiplier, double limit, in Allowance allowance)
    {
        double length = Math.Max(scales.ByLength[row], scales.BySize(row));
        double multiplierScale = Math.Max(length > 0 ? allowance.FirstOrderScale / length : 0, coupling.Slope);
        multiplierScale = Math.Max(multiplierScale, multiplier * RoundingOfValue);
        double step = limit / (allowance.Share / Tolerance.GapShare * multiplierScale);
        return Math.Clamp(step, LeastStep, MostStep);
    }

    private void MeasureRows(Coupling coupling, ReadOnlySpan<double> y, in Allowance allowance, ref Totals totals)
    {
        ProxPart outer = coupling.Outer;
        double weakConvexity = outer.WeakConvexity();
        for (int k = 0; k < y.Length; k++)
        {
            int row = coupling.Offset + k;
            double c = values[row];
            double limit = Limit(row, c, Math.Max(Math.Abs(y[k]), coupling.Slope), allowance);
            double gap = Gap(outer, weakConvexity, k, c, y[k], Step(coupling, row, Math.Abs(y[k]), limit, allowance));
            double violation = Violation(coupling, k);
            double complementarity = coupling.IsSet
                ? Slackness(outer.Box, k, c, y[k])
                : gap * Math.Max(Math.Abs(y[k]), coupling.Slope);
            totals.Add(violation, complementarity, Certifier.Ratio(gap, limit), Certifier.Ratio(violation, limit));
        }
    }

    private static double Gap(ProxPart outer, double weakConvexity, int k, double c, double y, double step)
    {
        if (outer.IsConvex)
            return Math.Abs(c - outer.ProxAt(k, c + step * y, step));

        // Under a step this short the prox is continuous, and y is off a slope at its value by the gap over the step.
        double convexStep = Math.Min(step, ConvexShare / weakConvexity);
        if (convexStep > ShortStep * step)
            return step / convexStep * Math.Abs(c - outer.ProxAt(k, c + convexStep * y, convexStep));

        // y must be a slope at c itself, or at a point z next to it.
        double z = outer.ProxAt(k, c + ShortStep * step * y, ShortStep * step);
        double atZ = Math.Max(Math.Abs(c - z), step * Math.Abs(outer.Descent(k, z, -y)));
        return Math.Min(step * Math.Abs(outer.Descent(k, c, -y)), atZ);
    }

    private static double Slackness(Limits? box, int k, double c, double y)
    {
        var (lower, upper) = Limits.At(box, k);
        if (lower == upper || y == 0)
            return 0;
        double bound = y > 0 ? upper : lower;
        return Math.Abs(y * (double.IsFinite(bound) ? c - bound : 1));
    }

    private void MeasureWhole(Coupling coupling, ReadOnlySpan<double> y, in Allowance allowance, ref Totals totals)
    {
        Span<double> c = coupling.Rows(values);
        double multiplier = Math.Max(Vec.MaxAbs(y), coupling.Slope);
        double limit = Limit(coupling.Offset, Vec.MaxAbs(c), multiplier, allowance);
        double step = Step(coupling, coupling.Offset, multiplier, limit, allowance);
        double distance = 0, violation = 0;
        if (coupling.IsSet)
        {
            Span<double> z = Work(ref nearest, c.Length);
            coupling.Outer.Prox(c, 1, z, afresh: true);
            distance = Vec.MaxDistance(c, z);
            violation = (coupling.Term as IInequalitySet)?.Violation(c) ?? distance;
        }

        if (!coupling.Outer.IsConvex && coupling.Term is IInequalitySet set)
            distance = Math.Max(distance, JumpShare * violation / set.Steepness);
        double gap = coupling.Support is { } box ? GapOnSupport(coupling, box, y, step) : Gap(coupling, y, step);
        totals.Add(violation, gap * multiplier, Certifier.Ratio(gap, limit), Certifier.Ratio(distance, limit));
    }

    /// <summary>The normal cone of a sparsity limit is that of any support which holds the point.</summary>
    private double GapOnSupport(Coupling coupling, SupportBox support, ReadOnlySpan<double> y, double step)
    {
        Span<double> c = coupling.Rows(values), merits = Work(ref shifted, c.Length), z = Work(ref nearest, c.Length);
        for (int k = 0; k < c.Length; k++)
            merits[k] = Math.Abs(c[k]) - step * Math.Abs(y[k]);
        support.Choose(merits);
        Vec.Step(c, step, y, z);
        support.Box.Clip(z, z);
        return Vec.MaxDistance(c, z);
    }

    /// <summary>
    /// A long step could jump to another part of a nonconvex set, so there y is tested at the point reached.
    /// </summary>
    private double Gap(Coupling coupling, ReadOnlySpan<double> y, double step)
    {
        Span<double> c = coupling.Rows(values);
        double shortStep = Shortened(coupling, coupling.Offset, c, y, step);
        if (coupling is { Outer.IsConvex: true, IsSet: false } && coupling.Outer.SplitsInto(Stencil.Tile))
            return GapBySlices(coupling.Outer, c, y, shortStep);
        Span<double> trial = Work(ref shifted, c.Length), z = Work(ref nearest, c.Length);
        Vec.Step(c, shortStep, y, trial);
        coupling.Outer.Prox(trial, shortStep, z, afresh: true);
        double gap = Vec.MaxDistance(c, z);
        if (coupling.Outer.IsConvex)
            return gap;
        Vec.Scale(-1, y, trial);
        coupling.Outer.Residual(z, trial, shortStep, c);
        return Math.Max(gap, step * Vec.MaxAbs(c));
    }

    /// <summary>The step, or a shorter one if it would move the tied rows from this one on too far.</summary>
    private double Shortened(Coupling coupling, int row, ReadOnlySpan<double> c, ReadOnlySpan<double> y, double step)
    {
        double size = Math.Max(Math.Max(scales.BySize(row), Vec.MaxAbs(c)), LeastScale);
        double longestMove = (coupling.Outer.IsConvex ? 1 : ShortMove) * size;

        // Far from the origin of x that share of the row's scale may exceed the set itself.
        if (!coupling.Outer.IsConvex && coupling.IsSet && Vec.MaxAbs(c) > ShortMove * ShortMove * size)
            longestMove = Math.Min(longestMove, ShortStep * Vec.MaxAbs(c));
        return Math.Max(Math.Min(step, longestMove / Math.Max(Vec.MaxAbs(y), LeastStep)), LeastStep);
    }

    /// <summary>The gap of a convex sum over blocks, which needs no arrays as long as its rows.</summary>
    private double GapBySlices(ProxPart outer, ReadOnlySpan<double> c, ReadOnlySpan<double> y, double step)
    {
        double gap = 0;
        for (int first = 0; first < c.Length; first += Stencil.Tile)
        {
            int count = Math.Min(Stencil.Tile, c.Length - first);
            Span<double> trial = Work(ref shifted, count), z = Work(ref nearest, count);
            Vec.Step(c.Slice(first, count), step, y.Slice(first, count), trial);
            outer.ProxOfSlice(first, trial, step, z);
            gap = Math.Max(gap, Vec.MaxDistance(c.Slice(first, count), z));
        }

        return gap;
    }

    private static Span<double> Work(ref double[] array, int length)
    {
        Vec.Grow(ref array, length);
        return array.AsSpan(0, length);
    }

    /// <summary>What the gaps are measured against.</summary>
    /// <param name="Tolerance">The tolerance.</param>
    /// <param name="Share">The gap allowed, as a share of a row's scale.</param>
    /// <param name="Objective">The objective's value.</param>
    /// <param name="ObjectiveScale">Its scale.</param>
    /// <param name="FirstOrderScale">The part of that scale which the multipliers balance.</param>
    /// <param name="ScaleAtZero">Its change over the small size that stands in for a zero.</param>
    public readonly record struct Allowance(
        Tolerance Tolerance,
        double Share,
        double Objective,
        double ObjectiveScale,
        double FirstOrderScale,
        double ScaleAtZero)
    {
        /// <summary>The least share of its size that counts as the scale of a row whose gap costs something.</summary>
        public double LeastShareOfRow { get; init; }
    }

    /// <summary>The largest of each measure over the rows.</summary>
    public struct Totals
    {
        public double Violation, Complementarity, Excess, ViolationExcess;
        public Coupling? MostViolated;

        public void Add(double violation, double complementarity, double excess, double violationExcess)
        {
            Violation = Math.Max(Violation, violation);
            Complementarity = Math.Max(Complementarity, complementarity);
            Excess = Math.Max(Excess, excess);
            ViolationExcess = Math.Max(ViolationExcess, violationExcess);
        }
    }
}
