namespace DcOpt;

/// <summary>What the driver needs of the options.</summary>
/// <param name="Tolerance">The certificate's tolerance.</param>
/// <param name="MaxIterations">The limit on the iterations of all runs together.</param>
internal sealed record RunSettings(Tolerance Tolerance, long MaxIterations)
{
    /// <summary>Whether the method's own rule ends the run, in place of the certificate.</summary>
    public bool FollowsPaper { get; init; }

    /// <summary>Whether the method is one that may never notice an infeasible or unbounded problem.</summary>
    public bool NeedsSecondOpinion { get; init; }

    /// <summary>Whether the engine for kinks may take over from the method, once a function shows some.</summary>
    public bool MayHandOverAtKinks { get; init; }

    /// <summary>The stage that a method without a name of its own is listed as.</summary>
    public string MethodName { get; init; } = "";

    public bool RecordsHistory { get; init; }

    public IterationCallback? Callback { get; init; }

    /// <summary>Whether the callback reads x alone, so that the objective need not be computed for it.</summary>
    public bool ShowsPointsOnly { get; init; }

    public IProgress<Iteration>? Progress { get; init; }
}
