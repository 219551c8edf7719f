namespace DcOpt;

/// <summary>The checks, after a solve, of what a certificate takes on trust.</summary>
internal static class Audit
{
    // Each side of a kink has a formula of its own, so the gradient is checked along so many lines.
    private const int LinesAtKink = 6;

    /// <summary>The same, but where the point proves to lie at a kink, the driver goes on from there.</summary>
    public static Outcome Of(Driver driver, Outcome outcome)
    {
        Outcome audited = Of(driver.Problem, outcome);
        if (!audited.IsAtKink || driver.TryGoOnAtKink(audited) is not { } next)
            return audited;
        next = new StationarityTest(driver.Problem, driver.Certifier).Label(next);
        return Of(driver.Problem, next with { IsSingle = outcome.IsSingle });
    }

    /// <summary>The outcome, with its status and note mended.</summary>
    public static Outcome Of(Problem problem, Outcome outcome)
    {
        if (!outcome.Certificate.IsFinite || outcome.Status == SolveStatus.NonFinite)
            problem.ListInputs().RequireFinite();
        bool isSuspect = outcome.Status
            is SolveStatus.Converged or SolveStatus.Stalled or SolveStatus.IterationLimit or SolveStatus.Unbounded;
        if (!outcome.Certificate.IsFinite || !isSuspect)
            return outcome;
        if (problem.CallsBack && FindFault(problem, outcome, out bool isKink) is string fault)
        {
            SolveStatus status = outcome.Converged ? SolveStatus.Stalled : outcome.Status;
            return outcome with { Status = status, Stationarity = Stationarity.None, Note = fault, IsAtKink = isKink };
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

    private static string? FindFault(Problem problem, Outcome outcome, out bool isKink)
    {
        isKink = false;
        if (AdjointCheck.FindFault(problem.ListInputs()) is string ofOperator)
            return ofOperator;
        if (outcome.IsSampled)
            return FindFaultAroundKink(problem, outcome);
        var check = new DerivativeCheck(problem, outcome.X);
        string? fault = check.FindFault(outcome.Duals);
        isKink = check.HasFoundKink;
        return fault;
    }

    private static string? FindFaultAroundKink(Problem problem, Outcome outcome) => Enumerable.Range(0, LinesAtKink)
        .Select(line => new DerivativeCheck(problem, outcome.X, line).FindFaultBesideKink(outcome.Duals))
        .FirstOrDefault(fault => fault is not null);
}
