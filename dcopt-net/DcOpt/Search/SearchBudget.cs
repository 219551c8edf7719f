namespace DcOpt;

/// <summary>
/// What a search may spend: a few times the gradients of the solve before it, or a fixed amount of arithmetic if
/// that is more. It counts work and not time, so that answers repeat.
/// </summary>
internal sealed class SearchBudget(Problem problem)
{
    /// <summary>The gradients allowed for each one that was spent before the search.</summary>
    private const double Multiple = 3;

    /// <summary>The arithmetic that is always allowed, in the units of <see cref="Problem.Work"/>.</summary>
    private const double FixedWork = 2e8;

    /// <summary>What a gradient costs besides its arithmetic, in the same units.</summary>
    private const double GradientOverhead = 1e4;

    /// <summary>The gradients always allowed when they run the caller's code, whose cost is unknown.</summary>
    private const double FixedCalls = 300;

    /// <summary>The relative accuracy of the objective after a trial solve.</summary>
    private const double TrialAccuracy = 1e-9;

    private readonly double end = problem.Binding.Evaluations + AllowedGradients(problem);

    public bool IsSpent => problem.Binding.Evaluations >= end || SolveScope.ShouldStop();

    /// <summary>Whether a value is lower than another by more than the accuracy of a trial solve.</summary>
    public static bool Beats(double value, double held) => value + TrialAccuracy * Math.Abs(value) < held;

    private static double AllowedGradients(Problem problem)
    {
        double least = problem.CallsBack ? FixedCalls : FixedWork / (problem.Work + GradientOverhead);
        return Math.Max(Multiple * problem.Binding.Evaluations, least);
    }
}
