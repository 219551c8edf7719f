namespace DcOpt;

/// <summary>
/// The couplings' share of a certificate. y is a subgradient of P at c exactly when the prox takes c + ty back to
/// c, so the gap that it leaves measures feasibility, complementarity and the sign of y at once.
/// </summary>
internal sealed class RowGaps(Problem problem)
{
    private readonly double[] values = new double[problem.RowCount], shifted = new double[problem.RowCount], nearest = new double[problem.RowCount];
    private double[] none = [], pulled = [];

    /// <summary>The multipliers, or zeros if a method has none.</summary>
    public ReadOnlySpan<double> Complete(ReadOnlySpan<double> multipliers)
    {
        if (!multipliers.IsEmpty)
            return multipliers;
        Vec.Grow(ref none, problem.RowCount);
        return none;
    }

    /// <summary>At its zeros L0 or Lp admits any multiplier, and a huge one must not loosen the tolerance with it.</summary>
    public double LargestCredibleForce(double ownForce)
    {
        double ceiling = double.PositiveInfinity;
        foreach (Coupling coupling in problem.Couplings)
        {
            if (coupling.Term is IEntrywisePenalty { Penalty: var penalty } && double.IsInfinity(penalty.Slope(1, 0)) && ownForce > 0)
                ceiling = Math.Min(ceiling, 100 * Math.Max(ownForce, coupling.Slope * Vec.MaxAbs(coupling.RowNorms)));
        }

        return ceiling;
    }

    /// <summary>The slopes of a penalty cancel inside Jᵀy; random signs show how large they are.</summary>
    public void AddPenaltyForces(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers, Span<double> forces)
    {
        var random = new SplitMix(9);
        foreach (Coupling coupling in problem.Couplings)
        {
            if (coupling.IsSet)
                continue;
            Vec.Grow(ref pulled, x.Length);
            Probes.Displacement(coupling.Rows(multipliers), Tolerance.SensitivityShare * coupling.Slope, ref random, coupling.Rows(shifted));
            coupling.Map.Adjoint(x, coupling.Rows(shifted), pulled);
            for (int j = 0; j < x.Length; j++)
                forces[j] = Math.Max(forces[j], Math.Abs(pulled[j]));
        }
    }

    /// <summary>Each gap is allowed to be this fraction of its row's scale.</summary>
    public Totals Measure(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers, double small, double force, double allowed)
    {
        Totals totals = default;
        foreach (Coupling coupling in problem.Couplings)
        {
            coupling.Map.Apply(x, coupling.Rows(values));
            coupling.Measure(x, small);
            double before = totals.ViolationExcess;
            if (coupling.Outer.IsSeparable)
                MeasureRows(coupling, coupling.Rows(multipliers), force, allowed, ref totals);
            else
                MeasureWhole(coupling, coupling.Rows(multipliers), force, allowed, ref totals);
            if (totals.ViolationExcess > before)
                totals.MostViolated = coupling;
        }

        totals.Excess = Math.Max(totals.Excess, totals.ViolationExcess);
        return totals;
    }

    /// <summary>The allowance never falls below the rounding of the value itself.</summary>
    private static double Limit(double allowed, double scale, double value) => allowed * Math.Max(scale, 1e-6 * Math.Abs(value));

    /// <summary>The step at which an error in the multiplier weighs like an error in the row.</summary>
    private static double Step(Coupling coupling, int k, double force) =>
        Math.Clamp(Tolerance.GapShare * coupling.RowScales[k] * coupling.RowNorms[k] / force, 1e-200, 1e200);

    private void MeasureRows(Coupling coupling, ReadOnlySpan<double> y, double force, double allowed, ref Totals totals)
    {
        ProxPart outer = coupling.Outer;
        for (int k = 0; k < y.Length; k++)
        {
            double c = values[coupling.Offset + k], step = Step(coupling, k, force), limit = Limit(allowed, coupling.RowScales[k], c);
            double violation = Math.Abs(c - Limits.Clip(outer.Box, k, c)), shortStep = outer.IsConvex ? step : 1e-3 * step;
            double z = outer.ProxAt(k, c + shortStep * y[k], shortStep), gap = Math.Abs(c - z);
            if (!outer.IsConvex)
                gap = Math.Min(step * Math.Abs(outer.Descent(k, c, -y[k])), Math.Max(gap, step * Math.Abs(outer.Descent(k, z, -y[k]))));
            double slack = gap * Math.Max(Math.Abs(y[k]), coupling.Slope);
            if (coupling.IsSet && Limits.At(outer.Box, k) is var (lower, upper))
            {
                double bound = y[k] > 0 ? upper : lower;
                slack = lower == upper || y[k] == 0 ? 0 : Math.Abs(y[k] * (double.IsFinite(bound) ? c - bound : 1));
            }

            totals.Add(violation, slack, Certifier.Ratio(gap, limit), Certifier.Ratio(violation, limit));
        }
    }

    private void MeasureWhole(Coupling coupling, ReadOnlySpan<double> y, double force, double allowed, ref Totals totals)
    {
        Span<double> c = coupling.Rows(values), trial = coupling.Rows(shifted), z = coupling.Rows(nearest);
        double step = Step(coupling, 0, force), limit = Limit(allowed, coupling.RowScales[0], Vec.MaxAbs(c)), distance = 0;
        if (coupling.IsSet)
        {
            coupling.Outer.Prox(c, step, z, afresh: true);
            distance = Vec.MaxDistance(c, z);
        }

        if (coupling.Support is { } support)
        {
            // The normal cone of a sparsity limit is that of any support which holds the point.
            for (int k = 0; k < c.Length; k++)
                trial[k] = Math.Abs(c[k]) - step * Math.Abs(y[k]);
            support.Choose(trial);
            Vec.Step(c, step, y, z);
            support.Box.Clip(z, z);
            double error = Vec.MaxDistance(c, z);
            totals.Add(distance, error * Vec.MaxAbs(y), Certifier.Ratio(error, limit), Certifier.Ratio(distance, limit));
            return;
        }

        // A long step could jump to another part of a nonconvex set, so there y is tested at the point reached.
        double shortStep = Math.Min(step, (coupling.Outer.IsConvex ? 1 : 1e-5) * coupling.RowScales[0] / Math.Max(Vec.MaxAbs(y), 1e-200));
        shortStep = Math.Max(shortStep, 1e-200);
        Vec.Step(c, shortStep, y, trial);
        coupling.Outer.Prox(trial, shortStep, z, afresh: true);
        double gap = Vec.MaxDistance(c, z), violation = coupling.IsSet ? (coupling.Term as IInequalitySet)?.Violation(c) ?? distance : 0;
        if (!coupling.Outer.IsConvex)
        {
            Vec.Scale(-1, y, trial);
            coupling.Outer.Residual(z, trial, shortStep, c);
            gap = Math.Max(gap, step * Vec.MaxAbs(c));

            // Where a term jumps, as L0 does, a point next to the set may break the inequality by a whole jump.
            distance = coupling.Term is IInequalitySet set ? Math.Max(distance, 1e-3 * violation / set.Steepness) : distance;
        }

        totals.Add(violation, gap * Math.Max(Vec.MaxAbs(y), coupling.Slope), Certifier.Ratio(gap, limit), Certifier.Ratio(distance, limit));
    }

    /// <summary>The largest of each measure over the rows.</summary>
    public struct Totals
    {
        public double Violation, Complementarity, Excess, ViolationExcess;
        public Coupling? MostViolated;

        public void Add(double violation, double complementarity, double excess, double violationExcess)
        {
            (Violation, Complementarity) = (Math.Max(Violation, violation), Math.Max(Complementarity, complementarity));
            (Excess, ViolationExcess) = (Math.Max(Excess, excess), Math.Max(ViolationExcess, violationExcess));
        }
    }
}
