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
        return
        [
            new("interior-point", InteriorPoint.Assess, (problem, _) => new InteriorPoint(problem))
            {
                Successor = Multipliers,
                IsUnitFree = true,
                RunsAlone = true,
                MayBeDear = true,
            },
            sqp,
            sqp with { Assess = Sqp.AssessWithoutRows, Successor = QuasiNewtonSteps },
        ];
    }
}
