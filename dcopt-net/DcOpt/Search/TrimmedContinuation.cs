namespace DcOpt;

/// <summary>
/// For a norm less its largest entries, which leaves those entries free: the choice among them is combinatorial, and
/// depends on the strength at which it is made. So the problem is also solved from its convex part at other strengths.
/// </summary>
internal static class TrimmedContinuation
{
    private const int MaxSteps = 100;

    // Each solve aims at this share of the penalty's slope.
    private const double Accuracy = 1e-3;

    // The strengths of the penalties, as multiples of the true one.
    private static ReadOnlySpan<double> Strengths => [10, 3, 30, 0.3];

    public static bool Fits(Problem problem) =>
        problem is { Couplings: [], Opaque.IsEmpty: true, CallsBack: false, Simple: { IsConvex: true, IsSet: false } }
        && problem.Subtracted.Parts is [{ Term: ILargestMagnitudes }]
        && double.IsNaN(problem.Smooth.UniformCurvature);

    public static bool TryFind(Problem problem, double value, double[] better)
    {
        var budget = new SearchBudget(problem);
        double least = value;
        double[] x = new double[problem.Size];
        foreach (double strength in Strengths)
        {
            if (budget.IsSpent)
                break;
            Summand[] parts = [.. problem.Smooth.Parts.Select(part => part with { Weight = part.Weight / strength })];
            var smooth = new TermSum(parts, x.Length, problem.Binding);
            x.AsSpan().Clear();
            problem.Simple.Enter(x);
            Solve(problem.With(null, keepSubtracted: false, smooth: smooth), x);
            Solve(problem.With(null, keepSubtracted: true, smooth: smooth), x);
            Solve(problem, x);
            double found = problem.Objective(x);
            if (!SearchBudget.Beats(found, least))
                continue;
            least = found;
            x.CopyTo(better, 0);
        }

        return least < value;
    }

    private static void Solve(Problem problem, double[] x)
    {
        Method engine = Planner.Plan(problem, Request.Inner);
        engine.Start(x);
        if (!Subproblem.HasFailed(engine.Run(Accuracy * problem.Simple.TypicalSlope(1), MaxSteps)))
            engine.X.CopyTo(x, 0);
    }
}
