namespace DcOpt;

/// <summary>What a result says about how the solve ended, and what to try next.</summary>
internal static class Messages
{
    private const string NoMinimum =
        "There is no minimum here: the loss keeps falling as x grows, because the data are separable (one class, "
        + "or the zero counts, can be fitted exactly). Add a ridge, bounds, or a penalty that keeps growing, "
        + "such as L1.";

    private const string Unbounded =
        "The problem looks unbounded: the objective keeps falling as x grows. Check the signs, or add bounds.";

    private const string NonFinite =
        "A value or gradient is not finite. Start where the functions are defined, and keep x there with bounds.";

    public static string For(Outcome outcome, SolverOptions options)
    {
        string text = Verdict(outcome, options);
        if (outcome.IsSingle)
        {
            string tolerance = Require.Text(options.Required.ForSingles().Relative);
            text += $" A function or operator works in single precision (float32), so the tolerance is {tolerance}.";
        }

        if (outcome is { Converged: true, Sampled: { } claim })
        {
            text += $" It averages gradients from within {Require.Text(claim.Radius)} of x, relative to its size, "
                + "since there are kinks.";
            if (claim.Tolerance is double loosened)
                text += $" They come from finite differences, so the tolerance is {Require.Text(loosened)}.";
        }

        return outcome.Note is null ? text : $"{text} {outcome.Note}";
    }

    private static string Verdict(Outcome outcome, SolverOptions options)
    {
        Certificate certificate = outcome.Certificate;
        string constraint = certificate.MostViolated?.Label ?? "a constraint";
        string violated = $"{constraint} is violated by {Require.Text(certificate.Violation)}";
        string shortfall = certificate.ViolationExcess > 1
            ? violated
            : $"the residual is {Require.Text(Math.Round(certificate.Excess, 1))} times the tolerance";
        string other = options.Method == Algorithm.Auto ? "" : ", or use method 'auto'";
        return outcome.Status switch
        {
            SolveStatus.Converged when options.FollowPaper && options.MaxIterations > 0 =>
                "Converged by the paper's stopping rule.",
            SolveStatus.Converged => "Converged: the certificate meets the tolerance.",
            SolveStatus.IterationLimit when options.MaxIterations == 0 =>
                $"The iteration limit is 0, and x0 does not pass: {shortfall}.",
            SolveStatus.IterationLimit when outcome.IsScheduleOver =>
                $"Reached the limit of the method's schedule; {shortfall}. "
                + $"Raise horizon or stages, or set polish{other}.",
            SolveStatus.IterationLimit =>
                $"Reached the iteration limit; {shortfall}. Raise maxiter, or start again from this result{other}.",
            SolveStatus.TimeLimit =>
                $"Reached the time limit; {shortfall}. Raise max_time, or start again from this result{other}.",
            SolveStatus.Infeasible when outcome.Note is not null => "The problem is infeasible.",
            SolveStatus.Infeasible =>
                $"The problem looks infeasible: {violated}, and no step reduces that. "
                + "If the constraints are not convex, try another x0.",
            SolveStatus.Unbounded when outcome.Note == Diagnosis.LevelsOff => "There is no minimum here.",
            SolveStatus.Unbounded => outcome.IsUnattained ? NoMinimum : Unbounded,
            SolveStatus.NonFinite => NonFinite,
            SolveStatus.Stalled when outcome.Note is not null => "Stalled.",
            SolveStatus.Stalled when outcome.IsSampled =>
                $"Stalled at a kink; {shortfall}. The function may be noisy or infinitely steep here, or too many "
                + "kinks may meet. Write the kinks with terms, give jac if there is none, or loosen tol.",
            SolveStatus.Stalled =>
                $"Stalled; {shortfall}. The tolerance may be below what rounding allows, "
                + $"or a function given as smooth may have kinks. Loosen tol or atol{other}.",
            _ => "Stopped by the callback.",
        };
    }
}
