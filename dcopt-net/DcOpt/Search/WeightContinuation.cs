namespace DcOpt;

/// <summary>
/// For a nonconvex penalty without coordinates to swap, such as one on singular values: from a weight that keeps
/// nothing down to the true one, so that the strongest components enter first (Mazumder, Saldana and Weng 2020).
/// </summary>
internal static class WeightContinuation
{
    private const int MaxStages = 16, StepsInAStage = 15, LastSteps = 200;
    private const double Ratio = 3;

    public static bool Fits(Problem problem) => problem is { Simple: { CanJump: true, IsSeparable: false }, Couplings: [], Opaque.IsEmpty: true, CallsBack: false }
        && double.IsNaN(problem.Smooth.UniformCurvature);

    public static bool TryFind(Problem problem, double value, Span<double> x)
    {
        double[] gradient = new double[x.Length], landing = new double[x.Length];
        x.Clear();
        problem.Simple.Enter(x);
        problem.Gradient(x, gradient);
        double step = 1 / new Probes(x.Length, problem.Simple.Box).FirstLipschitz(problem, x, gradient);
        Vec.Step(x, -step, gradient, gradient);
        int stage = 0;
        for (; stage < MaxStages; stage++)
        {
            problem.Simple.Weighted(Math.Pow(Ratio, stage + 1)).Prox(gradient, step, landing);
            if (Vec.MaxDistance(landing, x) == 0)
                break;
        }

        for (; stage >= 0; stage--)
        {
            var engine = new Panoc(problem, problem.Simple.Weighted(Math.Pow(Ratio, stage)), x.Length);
            engine.Start(x);
            engine.Run(0, stage == 0 ? LastSteps : StepsInAStage);
            engine.X.CopyTo(x);
        }

        return SearchBudget.Beats(problem.Objective(x), value);
    }
}
