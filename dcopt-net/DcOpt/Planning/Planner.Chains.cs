namespace DcOpt;

// The engines for penalties on the differences along one axis.
internal static partial class Planner
{
    private static Engine[] ForChains() =>
    [
        new("chain", ChainProx.Assess, (problem, request) => new ChainProx(problem, request.Tolerance!.Value))
        {
            IsUnitFree = true,
            RunsAlone = true,
        },
        new("chain-descent", ChainDescent.Assess, (problem, _) => new ChainDescent(problem))
        {
            Successor = Multipliers,
            IsUnitFree = true,
            RunsAlone = true,
            LeavesVerdicts = true,
        },
    ];
}
