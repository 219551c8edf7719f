namespace DcOpt;

// The engines for problems whose prox is a matrix decomposition.
internal static partial class Planner
{
    private static Engine[] ForMatrices() =>
    [
        new("splitting", MatrixSplitting.Assess, (problem, request) => new MatrixSplitting(problem, request))
        {
            Successor = Multipliers,
            RunsAlone = true,
        },
    ];
}
