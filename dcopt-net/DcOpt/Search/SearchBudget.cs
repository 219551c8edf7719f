namespace DcOpt;

/// <summary>
/// What a search may spend: a few times the work of the solve before it, or a fixed amount if that is more. It counts
/// multiply-adds and not time, so that answers repeat.
/// </summary>
internal sealed class SearchBudget
{
    /// <summary>The work allowed for each unit that was spent before the search.</summary>
    private const double Multiple = 3;

    /// <summary>The work that is always allowed.</summary>
    private const double FixedWork = 2e8;

    /// <summary>What a gradient costs besides its arithmetic.</summary>
    private const double GradientOverhead = 1e4;

    /// <summary>The gradients that the fixed work buys if they run the caller's code, whose cost is unknown.</summary>
    private const double FixedCalls = 300;

    /// <summary>The gradients that an iteration under couplings counts as, for its factorisation.</summary>
    private const double CoupledIteration = 10;

    /// <summary>The relative accuracy of the objective after a trial solve.</summary>
    private const double TrialAccuracy = 1e-9;

    private readonly Problem problem;
    private readonly double end;
    private double charged;

    /// <summary>A budget for the search after a solve of so many iterations.</summary>
    public SearchBudget(Problem problem, long iterations)
    {
        this.problem = problem;
        GradientWork = problem.Work + GradientOverhead;
        EvaluationWork = problem.CallsBack ? FixedWork / FixedCalls : GradientWork;
        ChargeIterations(iterations);
        FixedSolves = FixedWork / Math.Max(Spent, EvaluationWork);
        end = Spent + Math.Max(Multiple * Spent, FixedWork);
    }

    /// <summary>How many solves like the first the fixed work would pay for.</summary>
    public double FixedSolves { get; }

    public bool IsSpent => Spent >= end || SolveScope.ShouldStop();

    /// <summary>The evaluations that are still allowed.</summary>
    public double EvaluationsLeft => (end - Spent) / EvaluationWork;

    private double GradientWork { get; }

    private double EvaluationWork { get; }

    private double Spent =>
        problem.Binding.Evaluations * EvaluationWork + problem.Binding.HiddenWork * GradientWork + charged;

    /// <summary>Whether a value is lower than another by more than the accuracy of a trial solve.</summary>
    public static bool Beats(double value, double held) => value + TrialAccuracy * Math.Abs(value) < held;

    /// <summary>Counts arithmetic that evaluates no term.</summary>
    public void Charge(double work) => charged += work;

    /// <summary>Counts a pass over the problem that may have left the count of evaluations as it was.</summary>
    public void ChargePass() => Charge(problem.Smooth.IsEmpty || problem.IsConstrained ? EvaluationWork : 0);

    /// <summary>Counts what the iterations of an engine cost beyond their evaluations.</summary>
    public void ChargeIterations(long count) =>
        Charge(problem.Couplings.Length > 0 ? count * CoupledIteration * GradientWork : 0);
}
