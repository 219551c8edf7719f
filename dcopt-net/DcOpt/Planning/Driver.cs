namespace DcOpt;

/// <summary>The one loop around every method: limits, reports, the certificate, and the best point so far.</summary>
internal sealed class Driver(Problem problem, RunSettings settings)
{
    private readonly BestPoint best = new(problem);
    private readonly Diagnosis diagnosis = new(problem, settings);
    private readonly ZeroSnap snap = new(problem);
    private readonly List<string> stages = [];

    // The start of the present run. Those who watch the run copy it only if they come to need their own.
    private double[] origin = [];
    private StoredEvidence? snapEvidence;
    private StallWatch watch;
    private double divergenceLimit;

    public Problem Problem => problem;

    public Certifier Certifier => field ??= new(problem, settings.Tolerance);

    /// <summary>The iterations of all runs so far, which share one limit.</summary>
    public long Iterations { get; private set; }

    public List<Iteration> History { get; } = [];

    private KinkHandOver? Kinks { get; } =
        settings.MayHandOverAtKinks ? KinkHandOver.For(problem, settings.Tolerance) : null;

    /// <summary>Runs a method from a point in the domain of P.</summary>
    public Outcome Run(Method method, ReadOnlySpan<double> start, ReadOnlySpan<double> multipliers = default)
    {
        Outcome outcome = RunAlone(Kinks is { HasHappened: true } ? Kinks.Engine : method, start, multipliers);
        if (settings is { NeedsSecondOpinion: true, FollowsPaper: false })
            return diagnosis.Reviewed(outcome, Certifier.GradientSize);
        if (outcome.IsSampled || Kinks?.Doubts(outcome, Certifier.GradientSize) != true)
            return TryGoOnAtKink(outcome) ?? outcome;

        // The success stands unless the engine for kinks gets clearly lower, or has no time to try.
        Outcome second = RunAlone(Kinks.Engine, outcome.X, []);
        bool replaces = second.Status is SolveStatus.Converged or SolveStatus.Stopped or SolveStatus.TimeLimit;
        return replaces || diagnosis.IsLower(second, outcome, tolerances: 1) ? second : outcome;
    }

    /// <summary>
    /// If a run has failed at a kink, the outcome of the engine for kinks from there; otherwise null.
    /// </summary>
    public Outcome? TryGoOnAtKink(Outcome failed)
    {
        if (failed.IsSampled || Kinks?.IsDue(failed) != true)
            return null;
        return RunAlone(Kinks.Engine, failed.X, []);
    }

    private Outcome RunAlone(Method method, ReadOnlySpan<double> start, ReadOnlySpan<double> multipliers)
    {
        Begin(method, start, multipliers);
        Outcome? outcome = null;
        for (long step = 1; outcome is null; step++)
            outcome = Iterate(method, step);

        // A second opinion has stages of its own.
        return outcome with { Stages = [.. stages, .. outcome.Stages], Sampled = Certifier.Claim };
    }

    private void Begin(Method method, ReadOnlySpan<double> start, ReadOnlySpan<double> multipliers)
    {
        Vec.Grow(ref origin, start.Length);
        start.CopyTo(origin);
        best.Start(origin);
        diagnosis.Start(origin);
        snap.Start(origin);
        divergenceLimit = Method.Divergence * Math.Max(1, Vec.MaxAbs(start));
        method.Target = double.PositiveInfinity;
        method.Start(start);
        if (!multipliers.IsEmpty)
            method.WarmStart(multipliers);
        watch = new StallWatch(method.Patience);
        Certifier.Samples = method.Samples;
        Kinks?.Start();
    }

    /// <summary>One step, and the outcome if that ends the run.</summary>
    private Outcome? Iterate(Method method, long step)
    {
        if (Iterations >= settings.MaxIterations)
            return Finish(method, SolveStatus.IterationLimit);
        if (SolveScope.ShouldStop())
            return Finish(method, SolveStatus.TimeLimit);

        RecordStage(method.Stage ?? settings.MethodName);
        Progress progress = method.Step();
        Iterations++;

        if (progress == Progress.Unbounded || HasRunOff(method))
            return AfterDivergence(method);
        if (progress == Progress.NonFinite)
            return Finish(method, SolveStatus.NonFinite);
        if (!Report(method))
            return Conclude(method, SolveStatus.Stopped);
        if (progress == Progress.Infeasible)
            return Conclude(method, SolveStatus.Infeasible);
        if (progress == Progress.PaperRuleMet)
            return Conclude(method, SolveStatus.Converged);
        if (Examine(method, progress, step) is { } verdict)
            return verdict;
        if (method.Samples is null && Kinks?.IsDue(method.X) == true)
            return Conclude(method, SolveStatus.Stalled);
        if (progress == Progress.ScheduleEnded)
            return Finish(method, SolveStatus.IterationLimit) with { IsScheduleOver = true };
        return progress == Progress.Stalled || IsIdle(method) ? AfterStall(method) : null;
    }

    private void RecordStage(string stage)
    {
        if (stages.Count == 0 || stages[^1] != stage)
            stages.Add(stage);
    }

    /// <summary>Tells whoever listens; false if the callback asks to stop.</summary>
    private bool Report(Method method)
    {
        bool isHeard = settings.RecordsHistory || settings.Callback is not null || settings.Progress is not null;
        bool readsValue = settings.RecordsHistory || settings.Progress is not null
            || (settings.Callback is not null && !settings.ShowsPointsOnly);
        double value = readsValue && double.IsNaN(method.Value) ? problem.Objective(method.X) : method.Value;
        if (!problem.IsConstrained && best.WantsStep(Iterations))
            best.Offer(method, value);
        if (!isHeard)
            return true;
        var iteration = new Iteration(Iterations, value, method.Residual, SolveScope.Seconds);
        if (settings.RecordsHistory)
            History.Add(iteration);
        settings.Progress?.Report(iteration);
        return settings.Callback?.Invoke(method.X, iteration) ?? true;
    }

    /// <summary>Certifies a point that has settled or is at a checkpoint. Null if the run goes on.</summary>
    private Outcome? Examine(Method method, Progress progress, long step)
    {
        bool isSettled = progress == Progress.Settled;
        bool isCheckpoint = step >= method.FirstCheckpoint && long.IsPow2(step);
        if (!isCheckpoint && (!isSettled || settings.FollowsPaper))
            return null;
        Certificate certificate = Certifier.Evaluate(method.X, method);

        // Before it settles, a method may still have a jump of a nonconvex prox to make.
        bool mayEnd = !settings.FollowsPaper && (isSettled || !(problem.Simple.CanJump || method.EndsOnlyWhenSettled));
        if (mayEnd && certificate.Passes)
            return Certified(method.X, certificate, SolveStatus.Converged);
        if (problem.IsConstrained)
            best.Offer(method, certificate);
        else
            best.Offer(method, certificate.Objective);
        if (mayEnd && TrySnap(method, certificate, lenient: false) is { } snapped)
            return snapped;
        if (isCheckpoint && diagnosis.AtCheckpoint(method.X, certificate) is { } verdict)
            return verdict;
        if (isSettled || (certificate.Passes && method.EndsOnlyWhenSettled))
            method.Tighten(certificate);
        return null;
    }

    private bool HasRunOff(Method method) =>
        Vec.MaxAbs(method.X) > divergenceLimit || double.IsNegativeInfinity(method.Value);

    /// <summary>x may also run off a constraint, or overshoot from a steep start, which shows nothing.</summary>
    private Outcome AfterDivergence(Method method)
    {
        if (!diagnosis.IsStillFalling(origin, method.X))
            return Finish(method, SolveStatus.Stalled);

        // A finite limit is compared with the minima of other starts, where a fall without limit would beat them all.
        bool isLevel = diagnosis.HasLevelledOff(method.X);
        Outcome outcome = Conclude(method, SolveStatus.Unbounded);
        return isLevel ? outcome with { IsUnattained = true, Note = Diagnosis.LevelsOff } : outcome;
    }

    /// <summary>A method that has no need of its objective may be lowering it all the same.</summary>
    private bool IsIdle(Method method)
    {
        if (method.Patience != watch.Patience)
            watch = new StallWatch(method.Patience);
        return watch.IsStalled(method.Value, method.Residual)
            && (!double.IsNaN(method.Value) || watch.IsStalled(problem.Objective(method.X), method.Residual));
    }

    /// <summary>Null if the method has another way to go on.</summary>
    private Outcome? AfterStall(Method method)
    {
        Outcome outcome = Finish(method, SolveScope.ShouldStop() ? SolveStatus.TimeLimit : SolveStatus.Stalled);
        if (outcome.Status != SolveStatus.Stalled || !method.TryRecover())
            return outcome;
        watch = new StallWatch(method.Patience);
        return null;
    }

    /// <summary>Ends at the iterate, on the method's own verdict.</summary>
    private Outcome Conclude(Method method, SolveStatus status)
    {
        Certificate certificate = Certifier.Evaluate(method.X, method);
        bool isVoid = status == SolveStatus.Converged && !certificate.IsFinite;
        return Certified(method.X, certificate, isVoid ? SolveStatus.NonFinite : status);
    }

    /// <summary>The method has not settled, but its last point, or an earlier one, may pass all the same.</summary>
    private Outcome Finish(Method method, SolveStatus status)
    {
        bool lenient = status == SolveStatus.Stalled;
        Certificate certificate = Vec.IsFinite(method.X)
            ? Certifier.Evaluate(method.X, method, lenient)
            : Certificate.NotFinite(double.NaN);
        Outcome last = Certified(method.X, certificate, status);
        if (!certificate.Passes)
        {
            if (!settings.FollowsPaper && TryExactZeros(method, certificate, lenient) is { } exact)
                return exact;
            if (best.IsClearlyBetterThan(certificate))
                last = Certified(best.X, Certifier.Evaluate(best.X, best.Evidence ?? method, lenient), status);
        }

        if (last.Certificate.Passes && !settings.FollowsPaper)
            return last with { Status = SolveStatus.Converged };
        return lenient ? diagnosis.AtStall(last) ?? last : last;
    }

    /// <summary>Entries, or multipliers, that should be zero may keep a residue of rounding.</summary>
    private Outcome? TryExactZeros(Method method, in Certificate certificate, bool lenient)
    {
        if (TrySnap(method, certificate, lenient) is { } snapped)
            return snapped;
        if (!lenient || !certificate.IsFeasible || !problem.IsConstrained || !problem.Opaque.IsEmpty)
            return null;
        Certificate withoutMultipliers = Certifier.Evaluate(method.X, new Evidence(), lenient);
        return withoutMultipliers.Passes ? Certified(method.X, withoutMultipliers, SolveStatus.Converged) : null;
    }

    /// <summary>The iterate with exact zeros where it tends to zero, if that passes and is no worse.</summary>
    private Outcome? TrySnap(Method method, in Certificate certificate, bool lenient)
    {
        // The cuts of a black box vouch for their own centre alone.
        if (!problem.Opaque.IsEmpty || method.Samples is not null || !certificate.IsFinite || !snap.TrySnap(method.X))
            return null;
        double ceiling = certificate.Objective + BestPoint.Rounding * Math.Abs(certificate.Objective);
        if (certificate.IsFeasible && !(problem.Objective(snap.Point) <= ceiling + certificate.Complementarity))
            return null;
        snapEvidence ??= new(new double[problem.RowCount]);
        method.Multipliers.CopyTo(snapEvidence.Values);
        Certificate snapped = Certifier.Evaluate(snap.Point, snapEvidence, lenient);
        return snapped.Passes ? Certified(snap.Point, snapped, SolveStatus.Converged) : null;
    }

    /// <summary>The outcome of the certifier's last evaluation.</summary>
    private Outcome Certified(ReadOnlySpan<double> x, in Certificate certificate, SolveStatus status)
    {
        var (multipliers, gradient) = Certifier.HandOut();
        return new([.. x], multipliers, certificate, status) { SmoothGradient = gradient };
    }
}
