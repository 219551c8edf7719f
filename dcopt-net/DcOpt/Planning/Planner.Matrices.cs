namespace DcOpt;

// The engines for problems whose prox is a matrix decomposition.
internal static partial class Planner
{
    private static Engine[] ForMatrices() =>
    [
        new("splitting", Splitting.Assess, (problem, request) => new Splitting(problem, request.Tolerance!.Value))
        {
            Successor = Multipliers,
            RunsAlone = true,
        },
    ];
}
