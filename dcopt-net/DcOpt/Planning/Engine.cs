namespace DcOpt;

/// <summary>Chooses the fastest sound method for the structure of a problem.</summary>
internal static class Engine
{
    /// <param name="problem">The problem.</param>
    /// <param name="tolerance">The certificate's tolerance; null for an inner solve, which has a target instead.</param>
    public static Method For(Problem problem, Tolerance? tolerance) =>
        tolerance is not null && Splitting.Fits(problem) ? new Splitting(problem, tolerance)
        : problem.Couplings.Length > 0 ? new AugmentedLagrangian(problem, tolerance)
        : !problem.Opaque.IsEmpty ? new Bundle(problem, null)
        : WorkingSet.Fits(problem) ? new WorkingSet(problem, tolerance)
        : new AdaptiveOrder(problem, null);

    /// <summary>The name under which the choice is reported.</summary>
    public static string NameFor(Problem problem) =>
        !problem.Opaque.IsEmpty ? "bundle" : Splitting.Fits(problem) ? "splitting" : problem.Couplings.Length > 0 ? "augmented-lagrangian" : WorkingSet.Fits(problem) ? "working-set" : "quasi-newton";

    public static Method FirstOrder(IObjective objective, ProxPart simple, int size, bool isRestartedOften = false) => simple.IsSeparable
        ? new ProjectedLbfgs(objective, simple, size) { KeepsMemory = isRestartedOften }
        : new Panoc(objective, simple, size) { KeepsStep = isRestartedOften };
}
