using static DcOpt.SplittingSettings;

namespace DcOpt;

// The engines for sums of prox terms on linear maps.
internal static partial class Planner
{
    /// <summary>ADMM; then a second-order finish, where one fits; and if that fails, ADMM while it gains.</summary>
    private static Engine[] ForSplitting()
    {
        Engine alone = new("splitting", Admm.Assess, (problem, request) => new Admm(problem, request.Tolerance!.Value))
        {
            Successor = Multipliers,
            IsUnitFree = true,
            RunsAlone = true,
            LeavesVerdicts = true,
        };
        Engine Before(Engine finish, Func<int, double> budget) => alone with
        {
            Assess = structure => double.IsFinite(finish.Assess(structure).Cost) && structure.Size <= Finish.LargestSize
                ? Admm.Assess(structure)
                : Assessment.Refused("the finish does not fit"),
            Create = (problem, request) => new Admm(problem, request.Tolerance!.Value, budget(problem.Size)),
            Successor = finish,
        };
        Engine newton = alone with
        {
            Assess = PrimalDualNewton.Assess,
            Create = (problem, request) => new PrimalDualNewton(problem, request.Tolerance!.Value),
            Successor = alone,
        };
        Engine barrier = newton with
        {
            Name = "interior-point",
            Assess = structure => structure.HasSubtracted
                ? Assessment.Refused("its steps would circle at subtracted kinks")
                : Barrier.AssessStored(structure),
            Create = (problem, _) => new Barrier(problem),
        };
        Engine conic = barrier with
        {
            Assess = ConicInteriorPoint.Assess,
            Create = (problem, _) => new ConicInteriorPoint(problem),
        };
        return
        [
            Before(newton, Budget.BeforeNewton),
            Before(barrier, Budget.BeforeInteriorPoint),
            Before(conic, Budget.BeforeInteriorPoint),
            alone,
            conic with { Successor = Multipliers, MayBeDear = true },
        ];
    }
}
