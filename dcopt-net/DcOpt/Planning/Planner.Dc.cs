namespace DcOpt;

// The stage that goes before the engine where something is subtracted.
internal static partial class Planner
{
    private const string DcStepsName = "dc-steps";

    /// <summary>DC steps from a start, and then the engine; null where they would add nothing to it.</summary>
    public static Method? AfterDcSteps(Method engine, Problem problem, Tolerance tolerance, ReadOnlySpan<double> start)
    {
        Problem split = WithConcavePartSubtracted(problem);
        if (split.Subtracted.IsEmpty || !split.Opaque.IsEmpty || !split.Simple.IsConvex)
            return null;
        if (problem.Couplings.Length == 0 ? IsWarm(problem, start) : !LeavesToMultipliers(problem))
            return null;
        var steps = new DcSteps(split, convex => Plan(convex, Request.Inner)) { Name = DcStepsName };
        Method Finish(double[] _) => problem.Couplings.Length == 0 || DcSteps.Firm == 0
            ? engine
            : Plan(problem, new(tolerance) { FirstPenalty = DcSteps.Firm });
        return new Relay(steps, Finish, new HandOver());
    }

    /// <summary>Whether no engine suits the problem better than the general method of multipliers.</summary>
    public static bool LeavesToMultipliers(Problem problem) =>
        Choose(problem, new(new Tolerance(Tolerance.Default))) == Multipliers;

    private static Engine[] ForPursuit()
    {
        static Method Inner(Problem penalised) => Plan(penalised, Request.Inner);
        Engine equality = new("pursuit", EqualityPursuit.Assess, (problem, ask) => new EqualityPursuit(problem, ask, Inner))
        {
            Successor = Multipliers,
            IsUnitFree = true,
            LeavesVerdicts = true,
        };
        return
        [
            equality,
            equality with { Assess = BallPursuit.Assess, Create = (problem, ask) => new BallPursuit(problem, ask, Inner) },
        ];
    }

    private static bool IsWarm(Problem problem, ReadOnlySpan<double> start)
    {
        if (problem.Binding.StartSize == 0)
            return false;
        double[] zero = new double[problem.Size];
        problem.Simple.Enter(zero);
        return problem.CallsBack || problem.Objective(start) < problem.Objective(zero);
    }

    /// <summary>Under couplings, a concave penalty on the entries becomes an ℓ1 norm less a convex term.</summary>
    private static Problem WithConcavePartSubtracted(Problem problem)
    {
        ProxPart simple = problem.Simple;
        bool splits = problem.Couplings.Length > 0 && !problem.Smooth.IsStronglyCurved();
        if (!splits || simple.Core?.Split() is not var (norm, remainder))
            return problem;
        ProxPart convex = simple.With(null, simple.Box);
        if (!convex.TryAbsorb(simple.CoreWeight, norm.Bind(problem.Binding)))
            return problem;
        return new Problem
        {
            Binding = problem.Binding,
            Smooth = problem.Smooth,
            Simple = convex,
            Subtracted = new([.. problem.Subtracted.Parts, new(simple.CoreWeight, remainder.Bind(problem.Binding))], problem.Size),
            Opaque = problem.Opaque,
            Couplings = problem.Couplings,
            CallsBack = problem.CallsBack,
        };
    }

    private static bool IsStronglyCurved(this TermSum smooth) => smooth.UniformCurvature > 0;
}
