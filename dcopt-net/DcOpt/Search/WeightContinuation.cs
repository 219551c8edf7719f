namespace DcOpt;

/// <summary>
/// For a nonconvex penalty without coordinates to swap, such as one on singular values: from a weight that keeps
/// nothing down to the true one, so that the strongest components enter first (Mazumder, Saldana and Weng 2020).
/// </summary>
internal static class WeightContinuation
{
    /// <summary>What each stage divides the weight by.</summary>
    private const double Ratio = 3;

    /// <summary>The most stages before the one with the true weight.</summary>
    private const int MaxStages = 16;

    /// <summary>The iterations of each of those stages.</summary>
    private const int StepsInAStage = 15;

    /// <summary>The iterations at the true weight.</summary>
    private const int LastSteps = 200;

    /// <summary>
    /// With a uniform curvature one prox is the global minimum, and there is nothing to find. The engine for
    /// completion adds the strongest components first by itself.
    /// </summary>
    public static bool Fits(Problem problem) =>
        problem is { Couplings: [], Opaque.IsEmpty: true, CallsBack: false }
        && problem.Simple is { CanJump: true, IsSeparable: false }
        && double.IsNaN(problem.Smooth.UniformCurvature)
        && !(problem.Smooth.IsDiagonal && Structure.ProfileOf(problem.Simple) is not null);

    public static bool TryFind(Problem problem, double value, Span<double> x)
    {
        x.Clear();
        problem.Simple.Enter(x);
        for (int stage = FirstStage(problem, x); stage >= 0; stage--)
        {
            Method engine = Planner.FirstOrder(problem, problem.Simple.Weighted(Math.Pow(Ratio, stage)), x.Length);
            engine.Start(x);
            engine.Run(0, stage == 0 ? LastSteps : StepsInAStage);
            engine.X.CopyTo(x);
        }

        return SearchBudget.Beats(problem.Objective(x), value);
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
