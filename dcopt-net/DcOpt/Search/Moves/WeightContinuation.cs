namespace DcOpt;

/// <summary>
/// For a nonconvex penalty without coordinates to swap, such as one on singular values: from a weight that keeps
/// nothing down to the true one, so that the strongest components enter first (Mazumder, Saldana and Weng 2020).
/// </summary>
internal sealed class WeightContinuation(LocalSearch search) : Move(search)
{
    /// <summary>What each stage divides the weight by.</summary>
    private const double Ratio = 3;

    /// <summary>The most stages before the one with the true weight.</summary>
    private const int MaxStages = 16;

    /// <summary>The iterations of each of those stages.</summary>
    private const int StepsInAStage = 15;

    /// <summary>The iterations at the true weight.</summary>
    private const int LastSteps = 200;

    public override bool Repeats => false;

    /// <summary>
    /// With a uniform curvature one prox is the global minimum, and there is nothing to find. The engine for
    /// completion, which takes no constraints, adds the strongest components first by itself.
    /// </summary>
    public static Move? For(LocalSearch search) =>
        search.Problem is { CallsBack: false, Simple: { CanJump: true, IsSeparable: false, Radial: null } } problem
        && double.IsNaN(problem.Smooth.UniformCurvature)
        && (problem.IsConstrained || !problem.Smooth.IsDiagonal || Structure.ProfileOf(problem.Simple) is null)
        && !Array.Exists(problem.Smooth.Parts, part => part.Term is ILogDeterminant)
        && search is { Origin.IsWarm: false, Landscape.HasOnlyConstraints: true }
            ? new WeightContinuation(search)
            : null;

    public override void Run()
    {
        Problem problem = Search.WithoutRows();
        double[] x = new double[problem.Size];
        problem.Simple.Enter(x);
        for (int stage = FirstStage(problem, x); stage >= 0; stage--)
        {
            Method engine = Planner.FirstOrder(problem, problem.Simple.Weighted(Math.Pow(Ratio, stage)), x.Length);
            engine.Start(x);
            engine.Run(0, stage == 0 ? LastSteps : StepsInAStage);
            engine.X.CopyTo(x, 0);
        }

        Search.Propose(x);
    }

    /// <summary>The stage just below the weight at which a proximal gradient step no longer leaves x.</summary>
    private static int FirstStage(Problem problem, Span<double> x)
    {
        var gradient = new double[x.Length];
        var forward = new double[x.Length];
        var next = new double[x.Length];
        problem.Gradient(x, gradient);
        double step = 1 / new Probes(x.Length, problem.Simple.Box).FirstLipschitz(problem, x, gradient);
        Vec.Step(x, -step, gradient, forward);
        for (int stage = 0; stage < MaxStages; stage++)
        {
            problem.Simple.Weighted(Math.Pow(Ratio, stage + 1)).Prox(forward, step, next);
            if (Vec.MaxDistance(next, x) == 0)
                return stage;
        }

        return MaxStages;
    }
}
