namespace DcOpt;

/// <summary>The one loop around every method: limits, reports, the certificate, and the best point so far.</summary>
internal sealed class Driver(Problem problem, RunSettings settings)
{
    // From this step on, every power of two is a checkpoint: the point is certified, settled or not.
    private const int FirstCheckpoint = 64;

    // Objectives that differ by less than this share are equal.
    private const double Rounding = 1e-10;

    private readonly double[] best = new double[problem.Size], bestMultipliers = new double[problem.RowCount];
    private readonly Diagnosis diagnosis = new(problem, settings);
    private readonly ZeroSnap snap = new(problem);
    private readonly List<string> stages = [];
    private StoredEvidence? snapEvidence;

    // Under constraints the certificate ranks the points; otherwise only its objective is filled in.
    private Certificate bestCertificate;

    public Certifier Certifier { get; } = new(problem, settings.Tolerance);

    /// <summary>The iterations of all runs so far, which share one limit.</summary>
    public long Iterations { get; private set; }

    public List<Iteration> History { get; } = [];

    /// <summary>Runs a method from a point in the domain of P.</summary>
    public Outcome Run(Method method, ReadOnlySpan<double> start, ReadOnlySpan<double> multipliers = default)
    {
        Begin(method, start, multipliers);
        Outcome outcome = Iterate(method, start);

        // A second opinion has stages of its own.
        return outcome with { Stages = [.. stages, .. outcome.Stages] };
    }

    private Outcome Iterate(Method method, ReadOnlySpan<double> start)
    {
        double limit = Method.Divergence * Math.Max(1, Vec.MaxAbs(start));
        var watch = new StallWatch(method.Patience);
        for (long steps = 1; ; steps++)
        {
            if (Iterations >= settings.MaxIterations)
                return Finish(method, SolveStatus.IterationLimit);
            if (SolveScope.ShouldStop())
                return Finish(method, SolveStatus.TimeLimit);
            RecordStage(method.Stage ?? settings.MethodName);
            Progress progress = method.Step();
            Iterations++;
            if (progress == Progress.Unbounded || HasRunOff(method, limit))
                return AfterDivergence(method, start);
            if (progress == Progress.NonFinite)
                return Finish(method, SolveStatus.NonFinite);
            if (!Report(method))
                return Conclude(method, SolveStatus.Stopped);
            if (progress == Progress.Infeasible)
                return Conclude(method, SolveStatus.Infeasible);
            if (progress == Progress.PaperRuleMet)
                return Conclude(method, SolveStatus.Converged);
            if (Examine(method, progress, steps) is { } verdict)
                return verdict;
            if (progress == Progress.ScheduleEnded)
                return Finish(method, SolveStatus.IterationLimit) with { IsScheduleOver = true };
            if (progress != Progress.Stalled && !IsIdle(method, ref watch))
                continue;
            Outcome stalled = Finish(method, SolveScope.ShouldStop() ? SolveStatus.TimeLimit : SolveStatus.Stalled);
            if (stalled.Status != SolveStatus.Stalled || !method.TryRecover())
                return stalled;
            watch = new StallWatch(method.Patience);
        }
    }

    private static bool HasRunOff(Method method, double limit) =>
        Vec.MaxAbs(method.X) > limit || double.IsNegativeInfinity(method.Value);

    /// <summary>x may also run off a constraint, or overshoot from a start on a steep wall, which shows nothing.</summary>
    private Outcome AfterDivergence(Method method, ReadOnlySpan<double> start) =>
        diagnosis.IsStillFalling(start, method.X)
            ? Conclude(method, SolveStatus.Unbounded)
            : Finish(method, SolveStatus.Stalled);

    private void Begin(Method method, ReadOnlySpan<double> start, ReadOnlySpan<double> multipliers)
    {
        start.CopyTo(best);
        bestMultipliers.AsSpan().Clear();
        bestCertificate = Certificate.NotFinite(double.NaN);
        diagnosis.Start(start);
        snap.Start(start);
        method.Target = double.PositiveInfinity;
        method.Start(start);
        if (!multipliers.IsEmpty)
            method.WarmStart(multipliers);
    }

    private void RecordStage(string stage)
    {
        if (stages.Count == 0 || stages[^1] != stage)
            stages.Add(stage);
    }

    /// <summary>Certifies a point that has settled or is at a checkpoint. Null if the run goes on.</summary>
    private Outcome? Examine(Method method, Progress progress, long steps)
    {
        bool isSettled = progress == Progress.Settled;
        bool isCheckpoint = steps >= FirstCheckpoint && long.IsPow2(steps);
        if (!isCheckpoint && (!isSettled || settings.FollowsPaper))
            return null;
        Certificate certificate = Certifier.Evaluate(method.X, method);

        // Before it settles, a method may still have a jump of a nonconvex prox to make.
        bool mayEnd = !settings.FollowsPaper && (isSettled || !problem.Simple.CanJump);
        if (mayEnd && certificate.Passes)
            return Certified(method.X, certificate, SolveStatus.Converged);
        if (problem.IsConstrained)
            Remember(method, certificate);
        else
            RememberValue(method, certificate.Objective);
        if (mayEnd && TrySnap(method, certificate, lenient: false) is { } snapped)
            return snapped;
        if (isCheckpoint && diagnosis.AtCheckpoint(method.X, certificate) is { } verdict)
            return verdict;
        if (isSettled)
            method.Tighten(certificate);
        return null;
    }

    /// <summary>A method that has no need of its objective may be lowering it all the same.</summary>
    private bool IsIdle(Method method, ref StallWatch watch)
    {
        if (method.Patience != watch.Patience)
            watch = new StallWatch(method.Patience);
        return watch.IsStalled(method.Value, method.Residual)
            && (!double.IsNaN(method.Value) || watch.IsStalled(problem.Objective(method.X), method.Residual));
    }

    /// <summary>Tells whoever listens; false if the callback asks to stop.</summary>
    private bool Report(Method method)
    {
        bool isHeard = settings.RecordsHistory || settings.Callback is not null || settings.Progress is not null;
        double value = isHeard && double.IsNaN(method.Value) ? problem.Objective(method.X) : method.Value;
        if (!problem.IsConstrained)
            RememberValue(method, value);
        if (!isHeard)
            return true;
        var iteration = new Iteration(Iterations, value, method.Residual, SolveScope.Seconds);
        if (settings.RecordsHistory)
            History.Add(iteration);
        settings.Progress?.Report(iteration);
        return settings.Callback?.Invoke(method.X, iteration) ?? true;
    }

    private void RememberValue(Method method, double value) =>
        Remember(method, default(Certificate) with { Objective = value });

    private void Remember(Method method, in Certificate certificate)
    {
        if (!certificate.IsFinite || IsBestClearlyBetterThan(certificate, 0))
            return;
        bestCertificate = certificate;
        method.X.CopyTo(best, 0);
        method.Multipliers.CopyTo(bestMultipliers);
    }

    /// <summary>Between equal objectives, as in a search for a feasible point, the later point is the better.</summary>
    private bool IsBestClearlyBetterThan(in Certificate other, double margin) =>
        (bestCertificate with { Objective = bestCertificate.Objective + margin }).IsBetterThan(other);

    /// <summary>The iterate with exact zeros where it tends to zero, if that passes and is no worse.</summary>
    private Outcome? TrySnap(Method method, in Certificate certificate, bool lenient)
    {
        // The cuts of a black box vouch for their own centre alone.
        if (!problem.Opaque.IsEmpty || !certificate.IsFinite || !snap.TrySnap(method.X))
            return null;
        double ceiling = certificate.Objective + Rounding * Math.Abs(certificate.Objective) + certificate.Complementarity;
        if (certificate.IsFeasible && !(problem.Objective(snap.Point) <= ceiling))
            return null;
        snapEvidence ??= new(new double[problem.RowCount]);
        method.Multipliers.CopyTo(snapEvidence.Values);
        Certificate snapped = Certifier.Evaluate(snap.Point, snapEvidence, lenient);
        return snapped.Passes ? Certified(snap.Point, snapped, SolveStatus.Converged) : null;
    }

    /// <summary>The outcome of the certifier's last evaluation.</summary>
    private Outcome Certified(ReadOnlySpan<double> x, in Certificate certificate, SolveStatus status) =>
        new([.. x], [.. Certifier.Multipliers], certificate, status);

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
        if (!certificate.Passes && !settings.FollowsPaper && TrySnap(method, certificate, lenient) is { } snapped)
            return snapped;

        // Multipliers that should all be zero may keep a residue of rounding.
        if (!certificate.Passes && lenient && certificate.IsFeasible && problem.IsConstrained && problem.Opaque.IsEmpty
            && Certifier.Evaluate(method.X, new Evidence(), lenient) is { Passes: true } plain && !settings.FollowsPaper)
        {
            return Certified(method.X, plain, SolveStatus.Converged);
        }

        double margin = Rounding * Math.Abs(bestCertificate.Objective);
        if (!certificate.Passes && (!certificate.IsFinite || IsBestClearlyBetterThan(certificate, margin)))
            last = Certified(best, Certifier.Evaluate(best, new StoredEvidence(bestMultipliers), lenient), status);
        if (last.Certificate.Passes && !settings.FollowsPaper)
            return last with { Status = SolveStatus.Converged };
        return lenient ? diagnosis.AtStall(last) ?? last : last;
    }
}
