namespace DcOpt;

/// <summary>
/// What a search may spend: a few times the gradients of the solve before it, or a fixed amount of arithmetic if
/// that is more. It counts work and not time, so that answers repeat.
/// </summary>
internal sealed class SearchBudget(Problem problem)
{
    private const double Multiple = 3, FixedWork = 2e8, LeastWorkOfAGradient = 1e4, FixedCalls = 300;

    private readonly double end = problem.Binding.Evaluations + Math.Max(
        Multiple * problem.Binding.Evaluations, problem.CallsBack ? FixedCalls : FixedWork / (problem.Work + LeastWorkOfAGradient));

    public bool IsSpent => problem.Binding.Evaluations >= end || SolveScope.ShouldStop();

    /// <summary>Whether a value is lower than another by more than the accuracy of a trial solve.</summary>
    public static bool Beats(double value, double held) => value + 1e-9 * Math.Abs(value) < held;
}
