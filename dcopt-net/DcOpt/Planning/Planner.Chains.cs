namespace DcOpt;

// The engines for penalties on the differences along one axis.
internal static partial class Planner
{
    private const string ChainDescentName = "chain-descent";

    private static Engine[] ForChains() =>
    [
        OneProx(ChainProx.AssessLinks),
        OneProx(ChainProx.AssessBands) with { Successor = Multipliers },
        new(ChainDescentName, ChainDescent.Assess, (problem, _) => new ChainDescent(problem))
        {
            Successor = Multipliers,
            IsUnitFree = true,
            RunsAlone = true,
            LeavesVerdicts = true,
        },
        .. ForPursuit(),
    ];

    private static Engine OneProx(Func<Structure, Assessment> assess) =>
        new("chain", assess, (problem, request) => new ChainProx(problem, request.Tolerance!.Value))
        {
            IsUnitFree = true,
            RunsAlone = true,
        };
}
