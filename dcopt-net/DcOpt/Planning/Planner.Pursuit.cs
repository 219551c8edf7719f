namespace DcOpt;

// The engines for sparse solutions of a few linear rows.
internal static partial class Planner
{
    private const string PursuitName = "pursuit";

    private static Engine[] ForPursuit() =>
    [
        Pursuing(EqualityPursuit.Assess, (problem, request) => new EqualityPursuit(problem, request, PlanInner)),
        Pursuing(BallPursuit.Assess, (problem, request) => new BallPursuit(problem, request, PlanInner)),
    ];

    private static Engine Pursuing(Func<Structure, Assessment> assess, Func<Problem, Request, Method> create) =>
        new(PursuitName, assess, create) { Successor = Multipliers, IsUnitFree = true, LeavesVerdicts = true };

    private static Method PlanInner(Problem problem) => Plan(problem, Request.Inner);
}
