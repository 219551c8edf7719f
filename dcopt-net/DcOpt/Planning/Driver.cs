namespace DcOpt;

/// <summary>The one loop around every method: limits, reports, the certificate, and the best point so far.</summary>
internal sealed class Driver(Problem problem, SolverOptions options, bool reports)
{
    private const int FirstCheckpoint = 64;

    private readonly double[] best = new double[problem.Size], bestDuals = new double[problem.RowCount];
    private readonly Diagnosis diagnosis = new(problem, options);
    private double bestMerit;

    public Certifier Certifier { get; } = new(problem, options.Required);

    /// <summary>The iterations of all runs so far, which share one limit.</summary>
    public long Iterations { get; private set; }

    public List<Iteration> History { get; } = [];

    /// <summary>Runs a method from a point in the domain of P.</summary>
    public Outcome Run(Method method, ReadOnlySpan<double> start, ReadOnlySpan<double> duals = default)
    {
        start.CopyTo(best);
        bestDuals.AsSpan().Clear();
        bestMerit = problem.IsConstrained ? double.PositiveInfinity : double.NaN;
        method.Target = double.PositiveInfinity;
        method.Start(start);
        if (!duals.IsEmpty)
            method.WarmStart(duals);
        double limit = Method.Divergence * Math.Max(1, Vec.MaxAbs(start));
        int patience = method.Patience;
        var watch = new StallWatch(patience);
        diagnosis.Start(start);
        for (long steps = 1; ; steps++)
        {
            if (Iterations >= options.MaxIterations)
                return Finish(method, SolveStatus.IterationLimit);
            if (SolveScope.ShouldStop())
                return Finish(method, SolveStatus.TimeLimit);
            Progress progress = method.Step();
            Iterations++;
            if (progress == Progress.Unbounded || Vec.MaxAbs(method.X) > limit || double.IsNegativeInfinity(method.Value))
                return Conclude(method, SolveStatus.Unbounded);
            if (progress == Progress.NonFinite)
                return Finish(method, SolveStatus.NonFinite);
            if (!Report(method))
                return Conclude(method, SolveStatus.Stopped);
            if (progress is Progress.Infeasible or Progress.PaperRuleMet)
                return Conclude(method, progress == Progress.Infeasible ? SolveStatus.Infeasible : SolveStatus.Converged);
            bool isCheckpoint = steps >= FirstCheckpoint && long.IsPow2(steps);
            if (isCheckpoint || (progress == Progress.Settled && !options.FollowPaper))
            {
                Certificate certificate = Certifier.Evaluate(method.X, method);
                if (certificate.Passes && !options.FollowPaper && (progress == Progress.Settled || !problem.Simple.CanJump))
                    return new Outcome([.. method.X], [.. method.Multipliers], certificate, SolveStatus.Converged);
                Remember(method, problem.IsConstrained ? certificate.Excess : certificate.Objective);
                if (isCheckpoint && diagnosis.AtCheckpoint(method.X, certificate) is { } verdict)
                    return verdict;
                if (progress == Progress.Settled)
                    method.Tighten(certificate);
            }

            if (method.Patience != patience)
                watch = new StallWatch(patience = method.Patience);
            if (progress == Progress.ScheduleEnded)
                return Finish(method, SolveStatus.IterationLimit) with { IsScheduleOver = true };

            // A method that has no need of its objective may be lowering it all the same.
            bool isIdle = watch.IsStalled(method.Value, method.Residual) && (!double.IsNaN(method.Value) || watch.IsStalled(problem.Objective(method.X), method.Residual));
            if (progress == Progress.Stalled || isIdle)
                return Finish(method, SolveScope.ShouldStop() ? SolveStatus.TimeLimit : SolveStatus.Stalled);
        }
    }

    /// <summary>Tells whoever listens; false if the callback asks to stop.</summary>
    private bool Report(Method method)
    {
        bool isHeard = reports && (options.RecordHistory || options.Callback is not null || options.Progress is not null);
        double value = isHeard && double.IsNaN(method.Value) ? problem.Objective(method.X) : method.Value;
        if (!problem.IsConstrained)
            Remember(method, value);
        if (!isHeard)
            return true;
        var iteration = new Iteration(Iterations, value, method.Residual, SolveScope.Seconds);
        if (options.RecordHistory)
            History.Add(iteration);
        options.Progress?.Report(iteration);
        return options.Callback?.Invoke(method.X, iteration) ?? true;
    }

    /// <summary>Under constraints the best point is the one nearest to a certificate, and otherwise the lowest.</summary>
    private void Remember(Method method, double merit)
    {
        if (double.IsNaN(merit) || merit > bestMerit)
            return;
        bestMerit = merit;
        method.X.CopyTo(best, 0);
        method.Multipliers.CopyTo(bestDuals);
    }

    private Outcome Conclude(Method method, SolveStatus status)
    {
        Certificate certificate = Certifier.Evaluate(method.X, method);
        return new Outcome([.. method.X], [.. method.Multipliers], certificate, status == SolveStatus.Converged && !certificate.IsFinite ? SolveStatus.NonFinite : status);
    }

    /// <summary>The method has not settled, but its last point, or an earlier one, may pass all the same.</summary>
    private Outcome Finish(Method method, SolveStatus status)
    {
        bool lenient = status == SolveStatus.Stalled;
        var last = new Outcome([.. method.X], [.. method.Multipliers], Vec.IsFinite(method.X) ? Certifier.Evaluate(method.X, method, lenient) : Certificate.NotFinite(double.NaN), status);
        double merit = problem.IsConstrained ? last.Certificate.Excess : last.Certificate.Objective;
        if (!last.Certificate.Passes && (!last.Certificate.IsFinite || bestMerit + 1e-10 * Math.Abs(bestMerit) < merit))
            last = new Outcome([.. best], [.. bestDuals], Certifier.Evaluate(best, new StoredEvidence(bestDuals), lenient), status);
        if (last.Certificate.Passes && !options.FollowPaper)
            return last with { Status = SolveStatus.Converged };
        return lenient ? diagnosis.AtStall(last) ?? last : last;
    }
}
