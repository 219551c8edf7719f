namespace DcOpt;

/// <summary>Chooses the fastest sound method for the structure of a problem.</summary>
internal static class Engine
{
    /// <summary>The form of a model that suits the engines.</summary>
    public static Problem Prepare(Model model, Binding binding, ReadOnlySpan<double> x0)
    {
        Problem problem = ProblemBuilder.Build(model, binding);
        Form form = problem.Opaque.IsEmpty ? Form.Natural : Form.DifferenceOfConvex;
        if (model.Entries.Exists(entry => entry.Term is IAffineImage))
        {
            Problem withRows = ProblemBuilder.Build(model, binding, form, setsAsRows: true);
            if (InUnits.Allows(withRows) && Rescaled.IsNeeded(withRows, x0))
                return withRows;
        }

        return form == Form.Natural ? problem : ProblemBuilder.Build(model, binding, form);
    }

    public static Method For(Problem problem, Tolerance? tolerance, double firstPenalty = double.NaN) =>
        tolerance is not null && InUnits.Allows(problem) && !WorkingSet.Fits(problem)
            ? new Rescaled(problem, scaled => Plain(scaled, tolerance, firstPenalty))
            : Plain(problem, tolerance, firstPenalty);

    private static Method Plain(Problem problem, Tolerance? tolerance, double firstPenalty) =>
        tolerance is not null && double.IsNaN(firstPenalty) && Splitting.Fits(problem) ? new Splitting(problem, tolerance)
        : problem.Couplings.Length > 0 ? new AugmentedLagrangian(problem, tolerance) { FirstPenalty = firstPenalty }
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
