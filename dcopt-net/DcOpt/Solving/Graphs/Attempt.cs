namespace DcOpt;

/// <summary>One solve of a compiled model.</summary>
/// <param name="Compiled">The model.</param>
/// <param name="Solution">Its solution, lifted variables included.</param>
/// <param name="Problem">The problem that was solved; null if the bounds left nothing to solve.</param>
/// <param name="Outcome">How the solve ended.</param>
/// <param name="Own">The values of the model's own variables.</param>
internal sealed record Attempt(
    CompiledModel Compiled, Solution Solution, Problem? Problem, Outcome Outcome, double[] Own)
{
    public const string Unresolved =
        "The point lies on kinks inside other functions, where no certificate was reached. Start again from it.";

    public bool IsLifted => Solution.X.Length > Own.Length;

    /// <summary>Whether it was ended at a lower limit on iterations than the caller's.</summary>
    public bool WasImpatient { get; init; }

    /// <summary>Whether it was ended by the caller, or by one of the caller's limits.</summary>
    public bool IsCutShort { get; init; }

    /// <summary>Whether no further solve is allowed, or could change the verdict.</summary>
    public bool IsFinal => IsCutShort || Outcome.Diverged || Problem is null;

    /// <summary>Whether it found no feasible point with finite values, though another start might.</summary>
    public bool IsLost => Problem is not null && Outcome.Status is SolveStatus.Infeasible or SolveStatus.NonFinite;

    /// <summary>The better of this and a later attempt. One that the caller stopped has the last word.</summary>
    public Attempt Or(Attempt later) =>
        later.Outcome.Status != SolveStatus.Stopped && Outcome.IsBetterThan(later.Outcome) ? this : later;

    /// <summary>Whether this may replace a certified attempt, from whose point it began.</summary>
    public bool IsNoWorseThan(Attempt held) => Outcome.Status == SolveStatus.Stopped
        || (Outcome.Converged
            && Solution.Objective <= held.Solution.Objective + Tolerance.Default * Math.Abs(held.Solution.Objective));

    /// <summary>The verdict on a point that lies on kinks of which only one side was looked at.</summary>
    /// <param name="isCritical">Whether a pass still shows a critical point, as at concave kinks.</param>
    public Attempt OnKinks(bool isCritical)
    {
        if (isCritical)
            return this with { Outcome = Outcome with { Stationarity = Stationarity.Critical } };
        return Outcome.Converged ? Refuted(Unresolved) : this;
    }

    public Attempt Refuted(string reason) => this with
    {
        Outcome = Outcome with { Status = SolveStatus.Stalled, Stationarity = Stationarity.None, Note = reason },
    };
}
