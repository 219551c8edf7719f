namespace DcOpt;

/// <summary>Where a solve begins: a point, and perhaps the multipliers of an earlier result.</summary>
/// <param name="X">The point; null for zero.</param>
/// <param name="Multipliers">One array for each constraint, as a result gives them.</param>
/// <param name="Duals">All the multipliers of an earlier method.</param>
internal sealed record WarmStart(Values? X, IReadOnlyList<double[]> Multipliers, double[] Duals)
{
    /// <summary>The point in factors, in place of <see cref="X"/>.</summary>
    public LowRankMatrix? Factors { get; init; }

    /// <summary>The same start with its point formed.</summary>
    public WarmStart Formed() => Factors is null ? this : this with { X = new(Factors.ToArray(), Factors.Shape) };

    /// <summary>One array for each constraint, in the caller's order.</summary>
    public static double[][] Report(Model model, Problem problem, double[] duals)
    {
        double[][] multipliers = [.. model.Constraints.Select(_ => Array.Empty<double>())];
        duals = duals.Length == problem.RowCount ? duals : new double[problem.RowCount];
        foreach (Coupling coupling in problem.Couplings.Where(coupling => IsReported(model, coupling)))
            multipliers[coupling.Constraint] = coupling.Term.ReportedMultipliers(coupling.Rows(duals));
        return multipliers;
    }

    /// <summary>Whatever still fits the problem; empty if nothing does.</summary>
    public double[] DualsFor(Model model, Problem problem)
    {
        if (Duals.Length == 0 && Multipliers.Count == 0)
            return [];
        bool fits = Duals.Length == problem.RowCount && Vec.IsFinite(Duals);
        double[] duals = fits ? [.. Duals] : new double[problem.RowCount];
        foreach (Coupling coupling in problem.Couplings.Where(coupling => IsReported(model, coupling)))
        {
            double[]? given = Multipliers.ElementAtOrDefault(coupling.Constraint);
            if (given is null || given.Length != coupling.Size || !Vec.IsFinite(given))
                continue;
            given.CopyTo(coupling.Rows(duals));
            fits = true;
        }

        return fits ? duals : [];
    }

    /// <summary>Multipliers are reported only for the constraints that act on a map.</summary>
    private static bool IsReported(Model model, Coupling coupling) =>
        coupling.Constraint >= 0
        && model.Entries.Find(entry => entry.Constraint == coupling.Constraint).Term is IComposite;
}
