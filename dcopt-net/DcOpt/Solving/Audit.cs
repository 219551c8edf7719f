namespace DcOpt;

/// <summary>The checks, after a solve, of what a certificate takes on trust.</summary>
internal static class Audit
{
    /// <summary>The same for the outcome of a driver, which may go on from it.</summary>
    public static Outcome Of(Driver driver, Outcome outcome) => Of(driver.Problem, outcome);

    /// <summary>The outcome, with its status and note mended.</summary>
    public static Outcome Of(Problem problem, Outcome outcome)
    {
        if (!outcome.Certificate.IsFinite || outcome.Status == SolveStatus.NonFinite)
            problem.ListInputs().RequireFinite();
        bool isSuspect = outcome.Status
            is SolveStatus.Converged or SolveStatus.Stalled or SolveStatus.IterationLimit or SolveStatus.Unbounded;
        if (!outcome.Certificate.IsFinite || !isSuspect)
            return outcome;
        if (problem.CallsBack && FindFault(problem, outcome) is string fault)
        {
            SolveStatus status = outcome.Converged ? SolveStatus.Stalled : outcome.Status;
            return outcome with { Status = status, Stationarity = Stationarity.None, Note = fault };
        }

        if (outcome.Converged && WasProjectionCutShort(problem, outcome.X))
            return outcome with { Status = SolveStatus.TimeLimit, Stationarity = Stationarity.None };
        double objective = outcome.Certificate.Objective;
        if (outcome.Converged && OpenDomains.IsRunningOff(problem, outcome.X, objective))
            return outcome with { Status = SolveStatus.Unbounded, Stationarity = Stationarity.None };
        if (outcome.Certificate.IsFeasible && Separation.IsFound(problem, outcome.X, objective))
        {
            Outcome unattained = outcome with { Status = SolveStatus.Unbounded, IsUnattained = true };
            return unattained with { Stationarity = Stationarity.None };
        }

        return outcome;
    }

    /// <summary>A certificate takes a projection for exact, but an iterative one stops at the time limit.</summary>
    private static bool WasProjectionCutShort(Problem problem, double[] x) =>
        problem.Simple.Core is IConditionalProx and Term set && SolveScope.ShouldStop() && set.Value(x) != 0;

    private static string? FindFault(Problem problem, Outcome outcome) =>
        AdjointCheck.FindFault(problem.ListInputs())
        ?? new DerivativeCheck(problem, outcome.X).FindFault(outcome.Duals);
}
