namespace DcOpt;

/// <summary>The residuals at one point. An excess is a residual as a multiple of what is allowed.</summary>
/// <param name="Objective">The objective, with sets counted as 0.</param>
/// <param name="Optimality">The largest entry of the least subgradient of the Lagrangian.</param>
/// <param name="Violation">The largest violation of a constraint.</param>
/// <param name="Complementarity">The largest error in the claim that the multipliers are subgradients here.</param>
/// <param name="OptimalityExcess">The excess of the optimality residual.</param>
/// <param name="GapExcess">The excess of complementarity and violation together.</param>
/// <param name="ViolationExcess">The excess of the violation alone.</param>
/// <param name="MostViolated">The constraint with the largest violation for its scale.</param>
internal readonly record struct Certificate(
    double Objective,
    double Optimality,
    double Violation,
    double Complementarity,
    double OptimalityExcess,
    double GapExcess,
    double ViolationExcess,
    Coupling? MostViolated)
{
    public double Excess => Math.Max(OptimalityExcess, GapExcess);

    public bool IsFinite => double.IsFinite(Objective + Optimality + Violation);

    public bool IsFeasible => ViolationExcess <= 1;

    public bool Passes => Excess <= 1 && IsFinite;

    public static Certificate NotFinite(double objective) =>
        new(objective, double.NaN, double.NaN, double.NaN, double.NaN, double.NaN, double.NaN, null);

    /// <summary>Feasible beats infeasible; then the lower objective, or the smaller violation, wins.</summary>
    public bool IsBetterThan(in Certificate other)
    {
        if (!IsFinite || !other.IsFinite)
            return IsFinite;
        if (IsFeasible != other.IsFeasible)
            return IsFeasible;

        // Excesses of two points do not compare, since the scale of a row may vanish along with its violation.
        return IsFeasible ? Objective < other.Objective : Violation < other.Violation;
    }
}
