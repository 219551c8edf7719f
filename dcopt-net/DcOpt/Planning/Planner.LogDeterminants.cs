namespace DcOpt;

// The engine for the graphical lasso and its relatives.
internal static partial class Planner
{
    private static Engine ForLogDeterminants() => new(
        "log-determinant",
        LogDetNewton.Assess,
        (problem, request) => new LogDetNewton(problem, request.Tolerance!.Value))
    {
        Successor = QuasiNewtonSteps,
        IsUnitFree = true,
        RunsAlone = true,
    };
}
