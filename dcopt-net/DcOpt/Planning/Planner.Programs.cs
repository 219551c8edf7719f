namespace DcOpt;

// The second-order engines for smooth programs.
internal static partial class Planner
{
    private static Engine[] ForSmoothPrograms()
    {
        Engine sqp = new("sqp", Sqp.AssessWithRows, (problem, request) => new Sqp(problem, request.Tolerance!.Value))
        {
            Successor = Multipliers,
            IsUnitFree = true,
            RunsAlone = true,
            LeavesVerdicts = true,
        };
        Engine barrier = new("interior-point", Barrier.AssessWithRows, (problem, _) => new Barrier(problem))
        {
            Successor = Multipliers,
            IsUnitFree = true,
            RunsAlone = true,
            MayBeDear = true,
        };
        return
        [
            barrier with { Assess = InteriorPoint.Assess, Create = (problem, _) => new InteriorPoint(problem) },
            barrier,
            barrier with { Assess = Barrier.AssessWithoutRows, Successor = QuasiNewtonSteps },
            sqp,
            sqp with { Assess = Sqp.AssessWithoutRows, Successor = QuasiNewtonSteps },
        ];
    }
}
