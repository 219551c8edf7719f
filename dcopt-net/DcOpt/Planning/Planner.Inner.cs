namespace DcOpt;

// The solvers that run inside engines and named methods.
internal static partial class Planner
{
    /// <summary>The bundle method on an augmented Lagrangian.</summary>
    public static Method Cuts(Problem problem, Envelope lagrangian) => new Bundle(problem, lagrangian);

    /// <summary>Quasi-Newton steps, then Newton steps, on a problem or on its augmented Lagrangian.</summary>
    public static Method Smooth(Problem problem, Envelope? lagrangian)
    {
        Method Minimiser(IObjective objective, bool isRestartedOften) =>
            FirstOrder(objective, problem.Simple, problem.Size, isRestartedOften);
        Method first = lagrangian is not null && CondensedSteps.Pays(problem)
            ? new CondensedSteps(problem, lagrangian, model => Minimiser(model, isRestartedOften: true))
            : Minimiser(lagrangian ?? (IObjective)problem, lagrangian is not null || problem.ProximalTerm is not null);
        return ThenNewton(first, problem, lagrangian, mayBeDense: true);
    }

    /// <summary>A first-order method, and Newton steps from where they pay.</summary>
    public static Method ThenNewton(Method first, Problem problem, Envelope? lagrangian, bool mayBeDense)
    {
        var sparse = new Lazy<SparseNewton>(() => new SparseNewton(problem, lagrangian!, first.X));
        var ofBlocks = new Lazy<SemismoothNewton>(() => new SemismoothNewton(problem, lagrangian!));
        bool hasBlocks = problem.Couplings.Any(coupling => !coupling.Outer.IsSeparable);
        double SparseWork() => hasBlocks ? ofBlocks.Value.MeasureStepWork(first.X) : sparse.Value.MeasureStepWork();
        var rule = new WhenNewtonPays(problem, isInner: lagrangian is not null, SparseWork, mayBeDense);
        Method Newton(double[] x) => rule.IsSparse
            ? new SafeguardedNewton(hasBlocks ? ofBlocks.Value : sparse.Value, first, mayJump: false)
            : new SafeguardedNewton(
                new ProximalNewton(problem, lagrangian, x, model => FirstOrder(model, problem.Simple, problem.Size)),
                first,
                problem.Simple.CanJump);
        return new Relay(first, Newton, rule);
    }

    /// <summary>Quasi-Newton steps alone, on any smooth function and one prox.</summary>
    public static Method FirstOrder(IObjective objective, ProxPart simple, int size, bool isRestartedOften = false)
    {
        if (simple.IsSeparable)
            return new ProjectedLbfgs(objective, simple, size) { KeepsMemory = isRestartedOften };
        var panoc = new Panoc(objective, simple, size) { KeepsStep = isRestartedOften };
        return LongSteps.Fits(simple) ? new LongSteps(panoc, objective, simple) : panoc;
    }
}
