using static DcOpt.NonsmoothSettings;

namespace DcOpt;

/// <summary>
/// The engine for functions with kinks that are known by values and gradients. It minimises an
/// <see cref="ExactPenalty"/> in rounds: <see cref="BfgsDescent"/> until the value stops falling, and then a
/// <see cref="GradientSampler"/>, which finds either the samples for a certificate or a way on.
/// </summary>
internal sealed class NonsmoothBfgs : Method
{
    private readonly Problem problem;
    private readonly ExactPenalty penalty;
    private readonly SampleScales scales;
    private readonly Prices prices;
    private readonly Incumbent best;
    private readonly BfgsDescent descent;
    private readonly DescentWatch watch;
    private readonly GradientSampler sampler;
    private readonly Method? cuts;
    private readonly bool hasNoRidges;

    // The point that the descent last started from, and the random move that it took first.
    private readonly double[] anchor, jitter;
    private SplitMix random;
    private Phase phase;
    private double valueAtRound, gainShare;
    private int rounds, idleRounds, escapes;
    private bool canResume, hasSeenRidge, hasUsedUpPairs;

    /// <param name="problem">The problem.</param>
    /// <param name="tolerance">The certificate's tolerance.</param>
    /// <param name="cuts">A method that escapes by other linearisations of a subtracted term, if any.</param>
    public NonsmoothBfgs(Problem problem, Tolerance tolerance, Method? cuts)
        : base(problem.Size)
    {
        this.problem = problem;
        this.cuts = cuts;
        penalty = new(problem);
        scales = new(problem);
        prices = new(problem, penalty, scales);
        best = new(problem, penalty, scales, tolerance);
        descent = new(penalty, scales, problem.Size);
        watch = new(problem.Size);
        sampler = new(penalty, scales, problem.Size);
        hasNoRidges = Ridges.AreRuledOut(problem);
        anchor = new double[problem.Size];
        jitter = new double[problem.Size];
    }

    private enum Phase
    {
        Descending,
        Sampling,

        /// <summary>The samples were offered, so a further step means that the certificate has refused them.</summary>
        Offered,
    }

    public override GradientSamples Samples => sampler.Samples;

    /// <summary>It knows by itself when it has stalled.</summary>
    public override int Patience => int.MaxValue;

    /// <summary>Only a point that has settled has samples.</summary>
    public override int FirstCheckpoint => int.MaxValue;

    private bool MayLengthenMemory => !descent.HasLongMemory && !hasUsedUpPairs;

    private bool IsFarFromEnd => watch.Gain > Sampling.ClearDescent * best.AllowedError;

    private bool HasRoundGained => valueAtRound - best.Value > best.AllowedError;

    public static Assessment Assess(Structure structure) => structure switch
    {
        { HasBlackBox: false } => Assessment.Refused("no term is a black box"),
        { HasSubgradients: false } => Assessment.Refused("a term has no subgradient"),
        { Size: <= MaxSizeForCuts } => Assessment.Refused("cutting planes need fewer evaluations"),
        { Size: <= MaxSizeForDcCuts, HasSubtracted: true } => Assessment.Refused("cutting planes find lower minima"),
        _ => Assessment.Evaluations(TypicalEvaluations, structure),
    };

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        random = new SplitMix(39);
        rounds = idleRounds = escapes = 0;
        hasSeenRidge = hasUsedUpPairs = false;
        gainShare = Math.Min(Descent.GainSharePerSquare * X.Length * X.Length, Descent.MostGainShare);
        descent.HasLongMemory = X.Length <= Descent.MaxSizeDenseFirst;
        descent.Farthest = Divergence * Math.Max(1, Vec.MaxAbs(x0));
        sampler.Samples.Clear();
        penalty.HoldZeros(x0);
        best.MeasureScalesAt(x0);
        prices.Start(x0);
        best.MoveTo(x0);
        Publish(best.Point);
        if (double.IsFinite(best.Value))
            Restart(Escape.FirstJitter);
    }

    public override Progress Step() => phase switch
    {
        _ when !double.IsFinite(best.Value) => Progress.NonFinite,
        Phase.Descending => Descend(),
        Phase.Sampling => Sample(),
        _ => NextRound(),
    };

    /// <summary>After a lenient certificate has refused the samples, there may be rounds left.</summary>
    public override bool TryRecover() => phase == Phase.Offered && NextRound() == Progress.Moved;

    public override bool TryEscape(Span<double> better)
    {
        cuts?.Start(X);
        return cuts?.TryEscape(better) == true;
    }

    private Progress Descend()
    {
        canResume = descent.TryStep();
        PenaltyPoint point = descent.Point;
        if (double.IsNegativeInfinity(point.Value) || Vec.MaxAbs(point.X) > descent.Farthest)
            return AfterDivergence();
        if (best.TryTake(point))
            Publish(point);
        Residual = Vec.MaxAbs(point.Gradient);
        if (canResume && !watch.EndsWindow())
            return Progress.Moved;
        best.UpdateScales();
        if (!canResume || !watch.HasGained(point.Value, gainShare * best.AllowedError))
            return AfterDescent();
        if (prices.TryUndoFall(X))
            return AfterRise(anchor);
        if (!descent.HasUsedUpPairs || !IsFarFromEnd)
            return watch.IsSlow ? AfterSlowWindow() : Progress.Moved;

        // With more kinks than there are pairs, the short memory and its diagonal do better.
        (hasUsedUpPairs, descent.HasLongMemory) = (true, false);
        Restart(Escape.FirstJitter);
        return Progress.Moved;
    }

    private Progress AfterSlowWindow()
    {
        // A short memory keeps up a linear rate only if the kinks are few, or each in an entry of its own.
        if (MayLengthenMemory)
            return NextRound();

        if (hasUsedUpPairs && IsFarFromEnd && watch.Steps >= Descent.MaxSlowSteps)
            return Progress.Stalled;
        if (watch.Gain > best.AllowedError && prices.TryLower(X, watch.Steps))
        {
            X.CopyTo(anchor, 0);
            best.MoveTo(anchor);
            descent.Refresh();
            BeginRound();
        }

        // A matrix that has shrunk across kinks which are left behind is slow to recover.
        canResume = watch.Steps < (rounds + 1) * watch.LongRound;
        return canResume ? Progress.Moved : AfterDescent();
    }

    private Progress AfterDescent()
    {
        hasSeenRidge |= descent.HasSeenRidge;
        best.MoveTo(best.Point.X);
        if (prices.TryRaise(best.Point.X, Price.ViolationShare * Tolerance.GapShare * scales.Tolerance.Relative))
            return AfterRise(best.Point.X);
        if (escapes > 0 && HasRoundGained)
            (escapes, rounds) = (0, rounds + 1);
        if (TryLeaveRidge())
            return Progress.Moved;

        // Rounds that gain no more than a lenient certificate would allow have met the limits of rounding.
        best.MeasureScalesAt(best.Point.X);
        scales.IsLenient = rounds >= Descent.StrictRounds;
        if (HasRoundGained)
            scales.IsLenient = false;
        sampler.Start(best.Point, rounds % 2 == 0 ? scales.Lengths : best.UnitsBySlopes(ref random));
        phase = Phase.Sampling;
        return Progress.Moved;
    }

    /// <summary>
    /// Running off along the constraints shows unboundedness; running off them asks for higher prices.
    /// </summary>
    private Progress AfterDivergence()
    {
        double[] far = descent.Point.X;
        penalty.Bounds?.Clip(far, far);
        if (prices.TryRaise(far, Price.OffConstraints))
            return AfterRise(anchor);
        Publish(descent.Point);
        return Progress.Unbounded;
    }

    private Progress AfterRise(double[] from)
    {
        best.MoveTo(from);
        best.UpdateScales();
        Publish(best.Point);
        if (prices.AreExhausted)
            return prices.IsClearlyInfeasible(X) ? Progress.Infeasible : Progress.Stalled;
        escapes = 0;
        Restart(Escape.FirstJitter);
        return Progress.Moved;
    }

    private Progress Sample()
    {
        GradientSampler.State state = sampler.Gather(Sampling.SamplesPerStep);
        if (best.TryTake(sampler.Centre))
            Publish(best.Point);
        Residual = sampler.Residual;
        hasSeenRidge |= sampler.HasSeenRidge;
        if (state == GradientSampler.State.Gathering)
            return Progress.Moved;
        if (state != GradientSampler.State.Balanced)
            return NextRound();
        if (TryLeaveRidge())
            return Progress.Moved;
        Publish(sampler.Centre);
        best.Snap(X);
        phase = Phase.Offered;
        return scales.IsLenient ? Progress.Stalled : Progress.Settled;
    }

    /// <summary>Goes on with the same matrix if that was only stopped too soon, and otherwise with a new one.</summary>
    private Progress NextRound()
    {
        if (MayLengthenMemory)
        {
            descent.HasLongMemory = true;
            Restart(Escape.FirstJitter);
            return Progress.Moved;
        }

        phase = Phase.Descending;
        idleRounds = HasRoundGained ? 0 : idleRounds + 1;
        if (idleRounds >= Descent.MaxIdleRounds || ++rounds >= Descent.MaxRounds)
            return Progress.Stalled;
        gainShare *= Descent.GainTightening;
        bool isBehind = descent.Point.Value > best.Value + Sampling.ClearDescent * best.AllowedError;
        if (canResume && idleRounds <= 1 && !isBehind)
            BeginRound();
        else
            Restart(Escape.FirstJitter * Math.Pow(Escape.Growth, rounds % Escape.Distances));
        return Progress.Moved;
    }

    /// <summary>
    /// Gradients cancel across a ridge too. A start beside it slides off, if the ridge is no minimum.
    /// </summary>
    private bool TryLeaveRidge()
    {
        int most = X.Length <= Escape.SmallSize ? Escape.TriesIfSmall : Escape.Tries;
        if (hasNoRidges || !hasSeenRidge || escapes >= most || rounds >= Descent.MaxRounds)
            return false;
        var (pair, side) = Math.DivRem(escapes++, 2);
        Restart(Escape.FirstJitter * Math.Pow(Escape.Growth, pair), isOpposite: side == 1);
        return true;
    }

    /// <summary>Starts next to the best point, where no kink is met exactly and the gradient is a true one.</summary>
    private void Restart(double distance, bool isOpposite = false)
    {
        best.Point.X.CopyTo(anchor, 0);
        penalty.Bounds?.Clip(anchor, anchor);
        best.Snap(anchor);
        penalty.HoldZeros(anchor);
        if (!isOpposite)
            Probes.Displacement(scales.Lengths, 0, ref random, jitter);
        PenaltyPoint point = descent.Point;
        Vec.Step(anchor, isOpposite ? -distance : distance, jitter, point.X);
        penalty.Bounds?.Clip(point.X, point.X);
        point.Evaluate();
        if (!point.IsFinite)
            point.CopyFrom(best.Point);
        descent.Restart(rounds % 2 == 0 ? best.EqualUnits() : best.UnitsBySlopes(ref random), rounds == 0);
        BeginRound();
    }

    private void BeginRound()
    {
        phase = Phase.Descending;
        scales.IsLenient = false;
        valueAtRound = best.Value;
        watch.Start(descent.Point.Value);
    }

    private void Publish(PenaltyPoint point)
    {
        point.X.CopyTo(X, 0);
        penalty.Bounds?.Clip(X, X);
        problem.Simple.Enter(X);
        Value = penalty.HasSet ? double.NaN : point.Objective;
    }
}
