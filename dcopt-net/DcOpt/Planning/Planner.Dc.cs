namespace DcOpt;

// The stage that goes before the engine where something is subtracted.
internal static partial class Planner
{
    /// <summary>DC steps from a start, and then the engine; the engine alone where they would add nothing.</summary>
    public static Method AfterDcSteps(Method engine, Problem problem, Tolerance tolerance, ReadOnlySpan<double> start)
    {
        Problem split = WithConcavePartSubtracted(problem);
        if (split.Subtracted.IsEmpty || !split.Opaque.IsEmpty || !split.Simple.IsConvex)
            return engine;

        // The smooth inner solves would spin on the kinks of an expression.
        if (!problem.CallsBack && KinkTest.Applies(problem))
            return engine;
        bool isCoupled = problem.Couplings.Length > 0;
        if (isCoupled ? !NeedsDcSteps(problem, split, start) : IsWarm(problem, start))
            return engine;

        // A firm penalty keeps the method of multipliers near the point that the steps have reached.
        Method Finish(double[] _) =>
            isCoupled ? Plan(problem, new(tolerance) { FirstPenalty = PolishPenalty }) : engine;
        return new Relay(new DcSteps(split, PlanInner) { Name = "dc-steps" }, Finish, new HandOver());
    }

    /// <summary>Whether the problem's engine is one that begins from a convex relaxation of its own.</summary>
    public static bool RelaxesByItself(Problem problem) => ChosenFor(problem).Name is "splitting" or ChainDescentName;

    private static Engine ChosenFor(Problem problem) => Choose(problem, new(new Tolerance(Tolerance.Default)));

    /// <summary>Whether DC steps should go before the engine of a problem with couplings.</summary>
    private static bool NeedsDcSteps(Problem problem, Problem split, ReadOnlySpan<double> start)
    {
        if (!split.Couplings.All(coupling => coupling.Outer.IsConvex))
            return false;
        if (ChosenFor(split.With(null, keepSubtracted: false)).Name == PursuitName)
            return true;

        // Inner solves are not rescaled, and would crawl.
        if (InUnits.Allows(problem) && Rescaled.IsNeeded(problem, start, hasOtherRows: true))
            return false;
        if (ChosenFor(problem) == Multipliers)
            return true;

        // Second-order engines are far quicker on curved programs than a series of solves by multipliers.
        bool isCurved = problem.CallsBack || !problem.HasOnlyAffineMaps
            || (problem.Subtracted.IsEmpty && !problem.Smooth.IsAffine);
        return !isCurved && !RelaxesByItself(problem);
    }

    /// <summary>A start that beats zero was chosen with care, so its own basin is the one to descend in.</summary>
    private static bool IsWarm(Problem problem, ReadOnlySpan<double> start)
    {
        if (problem.Binding.StartSize == 0)
            return false;
        double[] zero = new double[problem.Size];
        problem.Simple.Enter(zero);
        return problem.CallsBack || problem.Objective(start) < problem.Objective(zero);
    }

    /// <summary>
    /// Under couplings, a concave penalty on the entries becomes an ℓ1 norm less a convex term. Beside a distance the
    /// problem is nearly a prox, which the whole penalty solves better.
    /// </summary>
    private static Problem WithConcavePartSubtracted(Problem problem)
    {
        ProxPart simple = problem.Simple;
        bool splits = problem.Couplings.Length > 0 && !(problem.Smooth.UniformCurvature > 0);
        if (!splits || simple.Core?.Split() is not var (norm, remainder))
            return problem;
        ProxPart convex = simple.With(null, simple.Box);
        if (!convex.TryAbsorb(simple.CoreWeight, norm.Bind(problem.Binding)))
            return problem;
        Summand concave = new(simple.CoreWeight, remainder.Bind(problem.Binding));
        return new Problem
        {
            Binding = problem.Binding,
            Smooth = problem.Smooth,
            Simple = convex,
            Subtracted = new([.. problem.Subtracted.Parts, concave], problem.Size),
            Opaque = problem.Opaque,
            Couplings = problem.Couplings,
            CallsBack = problem.CallsBack,
        };
    }
}
