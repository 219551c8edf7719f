namespace DcOpt;

/// <summary>Solves from the points that moves suggest. Each run races the best value, and is charged for.</summary>
internal sealed class Trials(LocalSearch search)
{
    /// <summary>A trial may take so many iterations, or this multiple of those of the first solve.</summary>
    private const int LeastIterations = 100, IterationMultiple = 2;

    /// <summary>The penalty, relative to the objective's curvature, that keeps a run near a feasible start.</summary>
    private const double FirmPenalty = 100;

    private readonly Problem problem = search.Problem;
    private readonly Race race = new();
    private long iterations;

    private Driver Driver => field ??= DriverFor(problem);

    private Method Engine => field ??= Planner.Plan(problem, new(search.Origin.Tolerance));

    private Method FirmEngine => field ??= Planner.Plan(problem, Firm);

    private Request Firm => new(search.Origin.Tolerance) { FirstPenalty = FirmPenalty };

    /// <summary>Runs from any point, which is first completed and put in the domain.</summary>
    public Outcome Solve(double[] x) => Run(problem, Driver, Engine, x);

    /// <summary>The same from a point that nearly meets the constraints, and whose basin is not to be lost.</summary>
    public Outcome SolveNear(double[] x) => Run(problem, Driver, FirmEngine, x, races: false);

    /// <summary>Runs on a restriction of the problem, or without a race on a relaxation.</summary>
    public Outcome Solve(Problem variant, double[] x, bool races = true) =>
        Run(variant, DriverFor(variant), Planner.Plan(variant, new(search.Origin.Tolerance)), x, races);

    /// <summary>The objective, and the sum of the distances of the rows from their sets.</summary>
    public (double Value, double Violation) Measure(double[] x)
    {
        Prepare(problem, x);
        search.Budget.ChargePass();
        double violation = 0;
        foreach (Coupling coupling in problem.Couplings)
        {
            if (!coupling.IsSet)
                continue;
            Span<double> rows = coupling.Rows(problem.RowScratch), nearest = coupling.Rows(Nearest);
            coupling.Map.Apply(x, rows);
            coupling.Outer.Prox(rows, 1, nearest);
            violation += Math.Sqrt(Vec.SquaredDistance(rows, nearest));
        }

        return (problem.Objective(x), violation);
    }

    private double[] Nearest => field ??= new double[problem.RowCount];

    private static void Prepare(Problem variant, double[] x)
    {
        variant.Simple.Enter(x);
        if (variant.Binding.Layout?.Complete is not { } complete)
            return;
        complete(x);
        variant.Simple.Enter(x);
    }

    private Driver DriverFor(Problem variant) =>
        new(variant, new(search.Origin.Tolerance, long.MaxValue) { Callback = Continues });

    private Outcome Run(Problem variant, Driver driver, Method engine, double[] x, bool races = true)
    {
        Prepare(variant, x);
        OpenDomains.Enter(variant, x);
        race.Begin(races ? search.Value : double.PositiveInfinity);
        iterations = 0;
        search.Budget.ChargePass();
        return driver.Run(engine, x);
    }

    /// <summary>A run that is ahead may overdraw the budget, since it would have to be finished anyway.</summary>
    private bool Continues(ReadOnlySpan<double> x, Iteration iteration)
    {
        search.Budget.ChargeIterations(1);
        bool isAhead = iteration.Objective < search.Value;
        return ++iterations < Math.Max(LeastIterations, IterationMultiple * search.Origin.Iterations)
            && race.Continues(iteration.Objective)
            && (isAhead || !search.Budget.IsSpent);
    }
}
