namespace DcOpt;

/// <summary>
/// For a norm less its largest entries, which leaves those entries free: the choice among them is combinatorial, and
/// depends on the strength at which it is made. So the problem is also solved from its convex part at other strengths.
/// </summary>
internal sealed class TrimmedContinuation(LocalSearch search) : Move(search)
{
    private const int MaxSteps = 100;

    // Each solve aims at this share of the penalty's slope.
    private const double Accuracy = 1e-3;

    public override bool Repeats => false;

    // The strengths of the penalties, as multiples of the true one.
    private static ReadOnlySpan<double> Strengths => [10, 3, 30, 0.3];

    public static Move? For(LocalSearch search) =>
        search.Problem is { CallsBack: false, Simple: { IsConvex: true, IsSet: false } } problem
        && problem.Subtracted.Parts is [{ Term: ILargestMagnitudes }]
        && double.IsNaN(problem.Smooth.UniformCurvature)
        && search is { Origin.IsWarm: false, Landscape.HasOnlyConstraints: true }
            ? new TrimmedContinuation(search)
            : null;

    public override void Run()
    {
        double[] x = new double[Problem.Size];
        foreach (double strength in Strengths)
        {
            if (Budget.IsSpent)
                break;
            Summand[] parts = [.. Problem.Smooth.Parts.Select(part => part with { Weight = part.Weight / strength })];
            var smooth = new TermSum(parts, x.Length, Problem.Binding);
            x.AsSpan().Clear();
            Problem.Simple.Enter(x);
            Solve(Problem.With(null, keepSubtracted: false, smooth: smooth), x);
            Solve(Problem.With(null, keepSubtracted: true, smooth: smooth), x);
            Solve(Problem, x);
            Search.Propose(x);
        }
    }

    private static void Solve(Problem problem, double[] x)
    {
        Method engine = Planner.Plan(problem, Request.Inner);
        engine.Start(x);
        if (!Subproblem.HasFailed(engine.Run(Accuracy * problem.Simple.TypicalSlope(1), MaxSteps)))
            engine.X.CopyTo(x, 0);
    }
}
