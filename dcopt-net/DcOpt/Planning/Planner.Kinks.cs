namespace DcOpt;

// The engine for functions with kinks.
internal static partial class Planner
{
    /// <summary>The engine that takes over from another at a kink.</summary>
    public static Method AtKinks(Problem problem, Tolerance tolerance) => Assemble(ForKinks(), problem, new(tolerance));

    private static Engine ForKinks() => new(
        "nonsmooth-bfgs",
        NonsmoothBfgs.Assess,
        (problem, request) => new NonsmoothBfgs(problem, request.Tolerance!.Value, CutsForEscapes(problem)))
    {
        IsUnitFree = true,
        RunsAlone = true,
    };

    private static Bundle? CutsForEscapes(Problem problem) =>
        problem is { Subtracted.IsEmpty: false, Couplings: [], Simple.IsConvex: true } ? new(problem, null) : null;
}
