namespace DcOpt;

/// <summary>What a named method may need of a problem. Each test gives the obstacle, or null.</summary>
internal static class Needs
{
    private const string NotDc = "which is not a difference of convex terms";
    private const string NoSharedProx = "which has no prox together with the other terms";

    public static string? NoBlackBox(Problem problem) =>
        Refuse(problem.Opaque.Parts.FirstOrDefault().Term?.Name, "which has neither a gradient nor a prox");

    public static string? NoCouplings(Problem problem) => RefuseCoupling(problem, _ => true, NoSharedProx);

    public static string? OnlyConstraintsCoupled(Problem problem) =>
        RefuseCoupling(problem, coupling => !coupling.IsSet, NoSharedProx);

    public static string? LinearMaps(Problem problem) =>
        RefuseCoupling(problem, coupling => !coupling.Map.IsAffine, "whose map is not linear");

    public static string? ConvexProx(Problem problem) =>
        Refuse(problem.Simple.IsConvex ? null : problem.Simple.Core!.Name, NotDc);

    public static string? ConvexOuters(Problem problem) =>
        RefuseCoupling(problem, coupling => !coupling.Outer.IsConvex, NotDc);

    /// <summary>The form f + h − g.</summary>
    public static string? OneConvexProx(Problem problem) =>
        NoBlackBox(problem) ?? ConvexProx(problem) ?? NoCouplings(problem);

    /// <summary>
    /// Nothing that is added is known to be nonconvex beyond repair. Whether a callable or a nonlinear inequality is
    /// convex cannot be checked; if it is not, the subproblems are solved locally.
    /// </summary>
    public static string? ConvexSubproblem(Problem problem) =>
        ConvexProx(problem)
        ?? ConvexOuters(problem)
        ?? RefuseCoupling(problem, IsNonlinearEquality, "which is a nonlinear equality");

    public static string? NoProx(Problem problem)
    {
        if (problem.Simple.IsEmpty)
            return null;
        string name = problem.Simple.Core?.Name ?? (problem.Simple.IsSet ? "bounds" : "L1");
        return Refuse(name, "since what is added must be smooth");
    }

    public static string? LinearEqualities(Problem problem) => problem.Couplings.Length == 0
        ? "needs a linear equality constraint"
        : RefuseCoupling(problem, coupling => !EqualityRows.Holds(coupling), "which is not a linear equality");

    public static string? ConvexG(Problem problem) => RefuseSubtracted(
        problem,
        term => term.Is(Traits.CallsBack) && !term.Is(Traits.Convex),
        "which is subtracted, but not known to be convex");

    public static string? KnownPieces(Problem problem) =>
        RefuseSubtracted(problem, term => !HasKnownPieces(term), "which is not a maximum with known pieces");

    private static bool IsNonlinearEquality(Coupling coupling) =>
        !coupling.Map.IsAffine
        && coupling.Outer.Box is { } box
        && box.Lower.Zip(box.Upper).Any(bounds => bounds.First == bounds.Second);

    private static bool HasKnownPieces(Term term)
    {
        Term outer = term.OuterOrSelf();
        return outer.Is(Traits.Differentiable) || outer.Is(Traits.MaxOfAffine) || outer is IRivalPieces;
    }

    private static string? RefuseCoupling(Problem problem, Func<Coupling, bool> isUnfit, string reason) =>
        Refuse(problem.Couplings.FirstOrDefault(isUnfit)?.Label, reason);

    private static string? RefuseSubtracted(Problem problem, Func<Term, bool> isUnfit, string reason) =>
        Refuse(problem.Subtracted.Parts.Select(part => part.Term).FirstOrDefault(isUnfit)?.Name, reason);

    private static string? Refuse(string? name, string reason) => name is null ? null : $"cannot take {name}, {reason}";
}
