namespace DcOpt;

/// <summary>The residuals at one point.</summary>
/// <param name="Objective">The objective, with sets counted as 0.</param>
/// <param name="Optimality">The largest entry of the least subgradient of the Lagrangian.</param>
/// <param name="Violation">The largest violation of a constraint.</param>
/// <param name="Complementarity">The largest error in the claim that the multipliers are subgradients at this point.</param>
/// <param name="OptimalityExcess">The optimality residual as a multiple of what is allowed.</param>
/// <param name="GapExcess">The same for complementarity and violation together.</param>
/// <param name="ViolationExcess">The same for the violation alone.</param>
/// <param name="MostViolated">The constraint with the largest violation for its scale.</param>
internal readonly record struct Certificate(
    double Objective, double Optimality, double Violation, double Complementarity,
    double OptimalityExcess, double GapExcess, double ViolationExcess, Coupling? MostViolated)
{
    public double Excess => Math.Max(OptimalityExcess, GapExcess);

    public bool IsFinite => double.IsFinite(Objective + Optimality + Violation);

    public bool Passes => Excess <= 1 && IsFinite;

    public static Certificate NotFinite(double objective) => new(objective, double.NaN, double.NaN, double.NaN, double.NaN, double.NaN, double.NaN, null);

    /// <summary>Feasible beats infeasible; then the lower objective, or the smaller violation, wins.</summary>
    public bool IsBetterThan(in Certificate other) =>
        IsFinite && (!other.IsFinite || (ViolationExcess <= 1 && other.ViolationExcess <= 1 ? Objective < other.Objective : ViolationExcess < other.ViolationExcess));
}

/// <summary>What a method knows beyond x that a certificate may use.</summary>
internal class Evidence
{
    /// <summary>One for each row of the couplings.</summary>
    public virtual ReadOnlySpan<double> Multipliers => [];

    /// <summary>A subgradient of g to try if the usual one fails; it is verified through the prox of g.</summary>
    public virtual ReadOnlySpan<double> SubtractedSlope => [];

    /// <summary>
    /// A convex combination of subgradients of f and the opaque terms at points near x, and the error of
    /// their linearisations at x. Empty if there is none.
    /// </summary>
    public virtual ReadOnlySpan<double> Aggregate(out double error)
    {
        error = 0;
        return [];
    }

    /// <summary>Gives the sensitivity of the gradient where the Hessian is at hand, which saves probing for it.</summary>
    public virtual bool TrySensitivity(Span<double> sensitivity) => false;
}
