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
    private const string Unresolved =
        "The point lies on kinks inside other functions, where no certificate was reached. Start again from it.";

    public bool IsLifted => Solution.X.Length > Own.Length;

    /// <summary>Whether it was ended at a lower limit on iterations than the caller's.</summary>
    public bool WasImpatient { get; init; }

    /// <summary>Whether it was ended by the caller, or by one of the caller's limits.</summary>
    public bool IsCutShort { get; init; }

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
