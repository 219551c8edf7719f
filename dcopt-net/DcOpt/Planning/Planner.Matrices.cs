namespace DcOpt;

// The engines for problems whose prox is a matrix decomposition.
internal static partial class Planner
{
    public const string CompletionName = "completion";

    private static Engine[] ForMatrices()
    {
        Engine splitting = new(
            "splitting", MatrixSplitting.Assess, (problem, request) => new MatrixSplitting(problem, request))
        {
            Successor = Multipliers,
            RunsAlone = true,
        };
        return
        [
            new(CompletionName, Completion.Assess, (problem, request) => new Completion(problem, request))
            {
                Successor = QuasiNewtonSteps,
                RunsAlone = true,
            },
            new(
                "semidefinite-newton",
                SemidefiniteNewton.Assess,
                (problem, request) => new SemidefiniteNewton(problem, request))
            {
                Successor = splitting,
                RunsAlone = true,
            },
            splitting,
            new(QuasiNewtonName, RankContinuation.Assess, (problem, _) => new RankContinuation(problem))
            {
                Successor = QuasiNewtonSteps,
                RunsAlone = true,
            },
        ];
    }
}
