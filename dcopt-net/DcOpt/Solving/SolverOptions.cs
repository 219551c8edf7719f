namespace DcOpt;

/// <summary>The settings of a solve. The defaults need no tuning.</summary>
public sealed record SolverOptions
{
    // The relative tolerance of the certificate, unless the caller gives one.
    private const double DefaultTolerance = 1e-6;

    /// <summary>The method.</summary>
    public Algorithm Method { get; init; }

    /// <summary>The parameters of a named method.</summary>
    public MethodParameters Parameters { get; init; } = new();

    /// <summary>The relative tolerance; by default 1e-6, or with <see cref="FollowPaper"/> the paper's.</summary>
    public double? Tolerance { get; init; }

    /// <summary>A bound on the three residuals themselves, which replaces the relative tolerance.</summary>
    public double? AbsoluteTolerance { get; init; }

    /// <summary>The limit on iterations; 0 only certifies the start.</summary>
    public long MaxIterations { get; init; } = 200_000;

    /// <summary>The limit on time.</summary>
    public TimeSpan? MaxTime { get; init; }

    /// <summary>The threads to use; by default OMP_NUM_THREADS, or all that the process may run on.</summary>
    public int? Threads { get; init; }

    /// <summary>The number of starts, the given one included.</summary>
    public int Starts { get; init; } = 1;

    /// <summary>The seed of the further starts. One seed gives one answer, at any number of threads.</summary>
    public long Seed { get; init; }

    /// <summary>Whether <see cref="Algorithm.Auto"/> spends a little more to seek a better minimum nearby.</summary>
    public bool Improve { get; init; } = true;

    /// <summary>Whether a named method uses its paper's settings and stopping rule.</summary>
    public bool FollowPaper { get; init; }

    /// <summary>Whether to record every iteration in <see cref="Solution.History"/>.</summary>
    public bool RecordHistory { get; init; }

    /// <summary>Sees each iterate of the first start, and may stop the solve. An x in factors is empty here.</summary>
    public IterationCallback? Callback { get; init; }

    /// <summary>Hears of each iteration of the first start.</summary>
    public IProgress<Iteration>? Progress { get; init; }

    /// <inheritdoc cref="RunSettings.ShowsPointsOnly"/>
    internal bool ShowsPointsOnly { get; init; }

    /// <summary>Takes the place of the callback where x is in factors, and sees their packed form.</summary>
    internal IterationCallback? FactorsCallback { get; init; }

    /// <summary>Lets a host look for signals; it throws to end the solve.</summary>
    internal Action? Poll { get; init; }

    /// <summary>What the certificate must meet. A paper's stopping rule takes the caller's tolerance itself.</summary>
    internal Tolerance Required =>
        new(FollowPaper ? DefaultTolerance : Tolerance ?? DefaultTolerance, AbsoluteTolerance);

    /// <summary>What the driver needs. Only the first start reports its iterations.</summary>
    internal RunSettings ForDriver(bool reports) => new(Required, MaxIterations)
    {
        FollowsPaper = FollowPaper,
        NeedsSecondOpinion = Method != Algorithm.Auto,
        RecordsHistory = reports && RecordHistory,
        Callback = reports ? Callback : null,
        ShowsPointsOnly = ShowsPointsOnly,
        Progress = reports ? Progress : null,
    };

    /// <summary>The settings of the method, once all options are checked.</summary>
    internal MethodSettings Check(MethodEntry method)
    {
        ArgumentNullException.ThrowIfNull(Parameters);
        Require.Positive(Tolerance ?? 1, "tol");
        Require.Positive(AbsoluteTolerance ?? 1, "atol");
        Require.NonNegative(MaxIterations, "maxiter");
        Require.NonNegative(MaxTime?.TotalSeconds ?? 0, "max_time");
        Require.AtLeast(Threads ?? 1, 1, "threads");
        Require.AtLeast(Starts, 1, "n_starts");
        bool hasPaperRule = method.Algorithm is not (Algorithm.Auto or Algorithm.Bundle);
        Require.That(
            !FollowPaper || hasPaperRule,
            $"stop='paper' needs a method with a paper's stopping rule, which '{method.Name}' is not.");
        foreach (string name in Parameters.Given.Keys)
            Require.That(method.Takes(name), $"method '{method.Name}' has no parameter {name}.");
        double? paperTolerance = FollowPaper ? Tolerance ?? method.PaperTolerance : null;
        return new MethodSettings(Parameters.Given, paperTolerance, Required);
    }

    internal SolveScope Enter(CancellationToken cancellation)
    {
        double seconds = MaxTime?.TotalSeconds ?? double.PositiveInfinity;
        return new(Threads ?? Workers.DefaultThreads, seconds, Poll ?? SolveScope.Poll, cancellation);
    }
}
