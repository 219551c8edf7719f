namespace DcOpt;

// The engine for sums of prox terms on linear maps.
internal static partial class Planner
{
    private const string SplittingName = "splitting";

    /// <summary>ADMM; then Newton steps, where they fit; and if those fail, ADMM for as long as it gains.</summary>
    private static Engine ForSplitting() => new(SplittingName, Admm.Assess, Splitting)
    {
        Successor = Multipliers,
        IsUnitFree = true,
        RunsAlone = true,
        LeavesVerdicts = true,
    };

    private static Method Splitting(Problem problem, Request request)
    {
        Tolerance tolerance = request.Tolerance!.Value;
        Method Patient(double[] x) => new Admm(problem, tolerance, hasFinish: false);
        Method Finish(double[] x) => new Relay(new PrimalDualNewton(problem, tolerance), Patient, new HandOver());
        return PrimalDualNewton.Fits(problem)
            ? new Relay(new Admm(problem, tolerance, hasFinish: true), Finish, new HandOver())
            : Patient([]);
    }
}
