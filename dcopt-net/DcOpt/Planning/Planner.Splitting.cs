namespace DcOpt;

// The engines for sums of prox terms on linear maps.
internal static partial class Planner
{
    /// <summary>ADMM; then Newton steps, where they fit; and if those fail, ADMM for as long as it gains.</summary>
    private static Engine[] ForSplitting()
    {
        Engine patient = new(
            "splitting", Admm.Assess, (problem, request) => new Admm(problem, request.Tolerance!.Value, false))
        {
            Successor = Multipliers,
            IsUnitFree = true,
            RunsAlone = true,
            LeavesVerdicts = true,
        };
        Engine finish = patient with
        {
            Create = (problem, request) => new PrimalDualNewton(problem, request.Tolerance!.Value),
            Successor = patient,
        };
        Engine brief = patient with
        {
            Assess = PrimalDualNewton.Assess,
            Create = (problem, request) => new Admm(problem, request.Tolerance!.Value, hasFinish: true),
            Successor = finish,
        };
        return [brief, patient];
    }
}
