namespace DcOpt;

/// <summary>
/// The proximal method of multipliers (Rockafellar 1976) for any couplings, convex or not (De Marchi, Jia, Kanzow and
/// Mehlitz 2023). Each row has a scaled penalty of its own, which rises while the row's gap fails to fall.
/// </summary>
internal sealed class AugmentedLagrangian : Method
{
    private const double MaxPenalty = 1e14;
    private const int MaxInnerSteps = 3000, MaxRetries = 2;

    private readonly Problem problem;
    private readonly ProximalTerm anchor;
    private readonly Envelope envelope;
    private readonly Method inner;
    private readonly PenaltyScales scales;
    private readonly PatternSolver? pattern;
    private readonly double[] centre, measuredAt, multipliers, penalties, gaps, scratch;
    private readonly bool isConvex, isOutermost;
    private SplitMix random = new(11);
    private double measuredValue, startResidual, innerTarget, finalTarget, damping, violation, lastDivergence, startSize, widest;
    private bool gapsPass;
    private int innerStalls, earlyStalls, outer, stagnant, retries;

    /// <param name="problem">The problem.</param>
    /// <param name="tolerance">The certificate's tolerance; null for an inner solve.</param>
    /// <param name="cuts">Whether to use the bundle method inside even if no term needs it.</param>
    public AugmentedLagrangian(Problem problem, Tolerance? tolerance, bool cuts = false)
        : base(problem.Size)
    {
        (this.problem, anchor, scales) = (problem, new(problem.Size), new(problem));
        Problem anchored = problem.With(anchor, keepSubtracted: true);
        envelope = new Envelope(anchored, anchored);
        inner = problem.Opaque.IsEmpty && !cuts ? new AdaptiveOrder(anchored, envelope) : new Bundle(anchored, envelope);
        (centre, measuredAt, scratch) = (new double[problem.Size], new double[problem.Size], new double[problem.Size]);
        (multipliers, penalties, gaps) = (new double[problem.RowCount], new double[problem.RowCount], new double[problem.RowCount]);
        isConvex = problem.Simple.IsConvex && problem.Couplings.All(coupling => coupling.Map.IsAffine && coupling.Outer.IsConvex);
        isOutermost = tolerance is not null;
        pattern = tolerance is { } limit ? PatternSolver.For(problem, limit) : null;
    }

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public override int Patience => innerStalls >= 4 && earlyStalls < 2 ? 2 : 25;

    public override bool TryRecover()
    {
        bool wasEarly = Patience < 25;
        (innerStalls, earlyStalls) = (0, earlyStalls + 1);
        return wasEarly;
    }

    /// <summary>The dimensionless penalty at the start.</summary>
    public double FirstPenalty { get; init; } = double.NaN;

    /// <summary>Whether the plateaus of the start are no candidate for the answer.</summary>
    public bool ForgetsPattern { get; init; }

    public override ReadOnlySpan<double> Aggregate(out double error) => inner.Aggregate(out error);

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(centre);
        bool isFirst = outer == 0 || problem.ProximalTerm is null;
        (retries, lastDivergence, startSize, finalTarget, gapsPass) = (0, double.PositiveInfinity, Math.Max(1, Vec.MaxAbs(x0)), 0, false);
        (widest, innerStalls, earlyStalls) = (0, 0, isOutermost ? 0 : 2);
        pattern?.Start(ForgetsPattern ? [] : x0);
        if (isFirst)
        {
            Reset();
            return;
        }

        // A subproblem like the last keeps its multipliers, but not the penalties that its last digits needed.
        System.Numerics.Tensors.TensorPrimitives.Min(penalties, 300, penalties);
        gaps.AsSpan().Fill(double.PositiveInfinity);
        (innerTarget, violation, stagnant) = (double.NaN, double.PositiveInfinity, 0);
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers)
    {
        multipliers.CopyTo(envelope.Shift);
        multipliers.CopyTo(this.multipliers);
    }

    public override Progress Step()
    {
        Progress progress = Minimise();
        if (progress == Progress.NonFinite)
            return progress;
        if (progress == Progress.Unbounded || Vec.MaxAbs(inner.X) > Divergence * startSize || (progress != Progress.Settled && problem.IsConstrained && inner.Residual > 1e6 * Math.Max(startResidual, scales.GradientSize)))
            return Diverged();
        innerStalls += progress == Progress.Stalled ? 1 : 0;
        inner.X.CopyTo(centre, 0);
        inner.X.CopyTo(X, 0);
        envelope.Penalty(X);
        (inner.Multipliers.IsEmpty ? envelope.Estimate : inner.Multipliers).CopyTo(multipliers);
        double drift = damping * scales.Curvature * Vec.MaxDistance(X, anchor.Centre), lastViolation = violation;
        double gap = UpdatePenalties(solved: progress != Progress.Moved, out double dualMove);
        if (progress == Progress.Stalled && isOutermost && (gapsPass || gap <= 1e-13 * Vec.MaxAbs(X)))
        {
            foreach (ref double penalty in penalties.AsSpan())
                penalty = Math.Max(penalty / 10, Math.Min(penalty, 10));
        }

        multipliers.CopyTo(envelope.Shift, 0);
        stagnant = violation > 0.9 * lastViolation && !gapsPass ? stagnant + 1 : 0;
        if (stagnant >= 2 && IsStationaryForViolation())
            return Infeasible();
        FreezeSupports();
        outer++;
        damping /= 10;
        innerTarget = Math.Max(Math.Min(innerTarget / 3, 0.03 * dualMove), 1e-3 * innerTarget);
        if (pattern is not null && pattern.TryFinish(X, envelope.Nearest, multipliers, gap / scales.Length))
        {
            Residual = 0;
            return Progress.Settled;
        }

        // Cuts vouch only for points within the tolerance of their centre.
        if (gap <= (inner is Bundle ? 3e-8 : 1e-6) * Math.Max(scales.Length, problem.Small(X)))
            MakePatternExact();
        SnapCollapseToZero();
        Progress verdict = Report(Math.Max(inner.Residual + drift, gap * scales.Curvature));
        gapsPass = isOutermost ? gapsPass : gap * scales.Curvature <= Math.Max(Target, 1e-11 * scales.GradientSize);
        return verdict == Progress.Moved && (isOutermost || Residual <= 1e-11 * scales.GradientSize) ? Progress.Settled : verdict;
    }

    public override void Tighten(in Certificate certificate)
    {
        gapsPass = certificate.GapExcess <= 1;
        finalTarget = certificate.OptimalityExcess > 0 ? 0.3 * inner.Residual / certificate.OptimalityExcess : 0;
        if (gapsPass)
            innerTarget = Math.Max(Math.Min(finalTarget, innerTarget), 1e-3 * innerTarget);
        else
            innerTarget = Math.Max(innerTarget, Math.Min(finalTarget, 0.3 * Residual / certificate.GapExcess));
    }

    public override bool TryEscape(Span<double> better) => inner.TryEscape(better);

    private void Reset()
    {
        scales.Forget();
        Measure();
        foreach (Coupling coupling in problem.Couplings)
            coupling.Rows(penalties).Fill(!double.IsNaN(FirstPenalty) ? FirstPenalty : inner is Bundle && LinearisedRows.Takes(coupling) ? (coupling.Map.IsAffine ? 1e5 : 100) : coupling.IsSet ? 5 : coupling.Outer.IsConvex ? 4 : 10);
        Array.Clear(envelope.Frozen);
        envelope.Shift.AsSpan().Clear();
        multipliers.AsSpan().Clear();
        gaps.AsSpan().Fill(double.PositiveInfinity);
        (outer, stagnant, damping, innerTarget, violation) = (0, 0, 1e-4, double.NaN, double.PositiveInfinity);
    }

    private void Measure()
    {
        scales.Measure(centre);
        centre.CopyTo(measuredAt, 0);
        measuredValue = problem.Smooth.IsQuadratic ? 0 : problem.Smooth.Value(centre);
    }

    private Progress Minimise()
    {
        if (outer is > 0 and < 40 && (Vec.MaxDistance(centre, measuredAt) > 0.1 * Math.Min(Vec.MaxAbs(centre), Vec.MaxAbs(measuredAt)) || (!problem.Smooth.IsQuadratic && Math.Abs(measuredValue) > 100 * Math.Abs(problem.Smooth.Value(centre)))))
            Measure();
        else if (outer == 1 || !isConvex)
            scales.MeasureRows(centre);
        for (int row = 0; row < penalties.Length; row++)
            envelope.Mu[row] = scales.Mu(row, penalties[row]);
        envelope.Changed();
        centre.CopyTo(anchor.Centre, 0);
        anchor.Slope.AsSpan().Clear();
        problem.ProximalTerm?.AddGradient(centre, anchor.Slope);
        anchor.Curvature = damping * scales.Curvature + (problem.ProximalTerm?.Curvature ?? 0);
        inner.Start(centre);
        startResidual = double.IsFinite(inner.Residual) ? inner.Residual : double.PositiveInfinity;
        if (double.IsNaN(innerTarget))
            innerTarget = 0.03 * Math.Min(inner.Residual, scales.GradientSize);
        return inner.Run(isOutermost ? innerTarget : Math.Max(innerTarget, Math.Max(double.IsFinite(Target) ? 0.3 * Target : 0, 1e-12 * scales.GradientSize)), pattern is null ? MaxInnerSteps : Math.Min(40 + 10 * outer, MaxInnerSteps));
    }

    /// <summary>Returns the largest gap, in units of x, and how far the multipliers moved, in units of the gradient.</summary>
    private double UpdatePenalties(bool solved, out double dualMove)
    {
        double largest = 0;
        (dualMove, violation) = (0, 0);
        for (int row = 0; row < gaps.Length; row++)
        {
            double move = Math.Abs(multipliers[row] - envelope.Shift[row]);
            (largest, dualMove) = (Math.Max(largest, move * envelope.Mu[row] / scales.Norms[row]), Math.Max(dualMove, move * scales.Norms[row]));
        }

        solved &= largest > 1e-13 * scales.Length;
        bool isNewton = inner is not AdaptiveOrder { IsSecondOrder: false };
        double wanted = isNewton ? 0.1 : 0.35, factor = stagnant > 1 ? 30 : isNewton ? 10 : 4;
        foreach (Coupling coupling in problem.Couplings)
        {
            bool byRow = coupling.IsSet && coupling.Outer.IsSeparable;
            double own = 0, before = Vec.MaxAbs(coupling.Rows(gaps));
            for (int row = coupling.Offset; row < coupling.Offset + coupling.Size; row++)
            {
                double gap = Math.Abs(multipliers[row] - envelope.Shift[row]) * envelope.Mu[row] / scales.Norms[row];
                if (byRow && solved && !gapsPass && gap > wanted * gaps[row] && gap > 0.01 * largest)
                    penalties[row] = Math.Min(penalties[row] * Math.Max(factor * gap / largest, 2), MaxPenalty);
                (gaps[row], own) = (gap, Math.Max(own, gap));
            }

            if (!byRow && solved && !gapsPass && own > wanted * before && own > 0.01 * largest)
                coupling.Rows(penalties).Fill(Math.Min(penalties[coupling.Offset] * factor, MaxPenalty));
            violation = coupling.IsSet ? Math.Max(violation, own) : violation;
        }

        return largest;
    }

    /// <summary>Gives x the zeros and plateaus that it has to within the gap, unless that would take it out of a set.</summary>
    private void MakePatternExact()
    {
        pattern?.Flatten(X, envelope.Nearest);
        if (problem.Simple.Core is { } core && core.Is(Traits.Set) && !core.Is(Traits.Shrinking))
            return;
        foreach (Coupling coupling in problem.Couplings)
            coupling.Map.CopyZeros(coupling.Rows(envelope.Nearest), X);
        problem.Simple.Box?.Clip(X, X);
    }

    /// <summary>The scales follow x, so iterates that head for zero would shrink for ever, and pay for every jump on the way.</summary>
    private void SnapCollapseToZero()
    {
        widest = Math.Max(widest, Vec.MaxAbs(X));
        if (pattern is null || isConvex || Vec.MaxAbs(X) > 1e-9 * widest)
            return;
        X.AsSpan().Clear();
        problem.Simple.Enter(X);
    }

    /// <summary>
    /// Only a huge penalty keeps a small nonzero from trading places with a zero that has a large multiplier. So
    /// once a sparsity limit nearly holds its support is fixed, and a moderate penalty does the rest.
    /// </summary>
    private void FreezeSupports()
    {
        for (int i = 0; i < problem.Couplings.Length; i++)
        {
            Coupling coupling = problem.Couplings[i];
            Span<double> c = coupling.Rows(envelope.Rows);
            if (coupling.Support is null || envelope.Frozen[i] is not null || Vec.SquaredDistance(c, coupling.Rows(envelope.Nearest)) > 1e-6 * Vec.Dot(c, c))
                continue;
            var support = new SupportBox((ICardinalityLimit)coupling.Term, null);
            support.Settle(coupling.Rows(envelope.Nearest), coupling.Map.IsIdentity ? problem.Simple : null);
            envelope.Frozen[i] = new ProxPart(coupling.Size, support.Box);
            coupling.Rows(penalties).Fill(Math.Min(penalties[coupling.Offset], 20));
            coupling.Rows(gaps).Fill(double.PositiveInfinity);
        }
    }

    /// <summary>Multipliers that dwarf the objective, and still cancel, show that no step reduces the violation.</summary>
    private bool IsStationaryForViolation()
    {
        double pull = 0;
        for (int row = 0; row < multipliers.Length; row++)
            pull = Math.Max(pull, Math.Abs(multipliers[row]) * scales.Norms[row]);
        problem.Gradient(X, scratch);
        double force = Math.Max(Vec.MaxAbs(scratch), scales.GradientSize) + inner.Residual;
        return violation > 1e-9 * Vec.MaxAbs(X) && pull > 1e7 * force && RelativeViolation(X) > 1e-9;
    }

    private double RelativeViolation(ReadOnlySpan<double> x)
    {
        double worst = 0;
        foreach (Coupling coupling in problem.Couplings)
        {
            if (!coupling.IsSet)
                continue;
            Span<double> c = coupling.Rows(envelope.Rows), z = coupling.Rows(envelope.Nearest);
            coupling.Map.Apply(x, c);
            coupling.Outer.Prox(c, 1, z);
            coupling.Measure(x, problem.Small(x));
            for (int k = 0; k < c.Length; k++)
                worst = Math.Max(worst, Certifier.Ratio(Math.Abs(c[k] - z[k]), coupling.RowScales[k]));
        }

        envelope.Changed();
        return worst;
    }

    /// <summary>Without convexity the violation may have a saddle or a local minimum here, so other starts get a chance.</summary>
    private Progress Infeasible()
    {
        if (isConvex || retries++ >= MaxRetries)
            return problem.Couplings.Any(coupling => coupling.Term.Is(Traits.InexactProjection)) ? Progress.Stalled : Progress.Infeasible;
        random.Fill(scratch);
        Vec.AddScaled(retries * Math.Max(scales.Length, 0.1), scratch, centre);
        problem.Simple.Enter(centre);
        Reset();
        return Progress.Moved;
    }

    /// <summary>Running off along the constraints proves unboundedness; running off them asks for a firmer penalty.</summary>
    private Progress Diverged()
    {
        double relative = RelativeViolation(inner.X);
        if (relative <= 1e-6 && !(Vec.MaxAbs(inner.X) <= Divergence * startSize && double.IsFinite(inner.Value)) && problem.Objective(inner.X) < problem.Objective(centre))
        {
            inner.X.CopyTo(X, 0);
            return Progress.Unbounded;
        }

        if (!(relative < lastDivergence / 2))
            damping = Math.Max(10 * damping, 0.1);
        lastDivergence = relative;
        foreach (ref double penalty in penalties.AsSpan())
            penalty = Math.Min(10 * penalty, MaxPenalty);
        return Progress.Moved;
    }
}
