namespace DcOpt;

// What the engine for cone programs asks.
internal sealed partial class Structure
{
    /// <summary>Whether f is a quadratic under linear constraints, with a round term, and all else fits.</summary>
    /// <param name="takes">Whether the terms of a prox can be written as cones.</param>
    public bool IsConeProgram(Func<ProxPart, bool> takes) =>
        problem is { CallsBack: false, Opaque.IsEmpty: true, Subtracted.IsEmpty: true, ProximalTerm: null }
        && problem is { IsConstrained: true, HasOnlyAffineMaps: true, Smooth.IsQuadratic: true }
        && HasSmoothHessian
        && takes(problem.Simple)
        && problem.Couplings.All(coupling => takes(coupling.Outer))
        && !(problem.Simple.IsSeparable && problem.Couplings.All(coupling => coupling.Outer.IsSeparable))
        && problem.Couplings.All(coupling => coupling.Map.Jacobian(new double[Size]).HasColumns);
}
