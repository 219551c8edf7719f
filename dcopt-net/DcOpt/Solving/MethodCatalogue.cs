namespace DcOpt;

/// <summary>A named method: the form it wants, its parameters, what it cannot take, and how to make it.</summary>
/// <param name="Algorithm">Its name in .NET.</param>
/// <param name="Name">Its name elsewhere.</param>
/// <param name="Form">How the terms are rewritten for it.</param>
/// <param name="PaperTolerance">The tolerance that its paper's experiments use.</param>
/// <param name="Parameters">The names of its options, with spaces between.</param>
/// <param name="Obstacle">The term that stands in its way, and why; null if it fits.</param>
/// <param name="Create">Makes it.</param>
internal sealed record MethodEntry(
    Algorithm Algorithm, string Name, Form Form, double PaperTolerance, string Parameters, Func<Problem, string?> Obstacle, Func<Problem, MethodSettings, Method> Create)
{
    public bool Takes(string parameter) => Parameters.Split(' ').Contains(parameter);
}

/// <summary>The one list of methods.</summary>
internal static class MethodCatalogue
{
    private const Form Natural = Form.Natural, Dc = Form.DifferenceOfConvex;

    public static MethodEntry[] All { get; } =
    [
        new(Algorithm.Auto, "auto", Natural, 1e-6, "", _ => null, (p, s) => Engine.For(p, s.Tolerance)),
        new(Algorithm.Dca, "dca", Dc, 1e-5, "c", ConvexParts, (p, s) => new Dca(p, s)),
        new(Algorithm.Pdca, "pdca", Dc, 1e-5, "lipschitz", OneConvexProx, (p, s) => new ProximalDca(p, s, extrapolates: false)),
        new(Algorithm.Pdcae, "pdcae", Dc, 1e-5, "lipschitz restart", OneConvexProx, (p, s) => new ProximalDca(p, s, extrapolates: true)),
        new(Algorithm.DmeGd, "dme-gd", Dc, 1e-5, "lipschitz mu alpha", p => ConvexParts(p) ?? ConvexG(p), (p, s) => new DmeGradientDescent(p, s)),
        new(Algorithm.DmeInexactGd, "dme-inexact-gd", Dc, 1e-5, "lipschitz mu beta", p => OneConvexProx(p) ?? ConvexG(p), (p, s) => new DmeInexactGradientDescent(p, s)),
        new(Algorithm.LcdcAlm, "lcdc-alm", Form.LinearRows, 1e-5, "lipschitz mu beta rho", p => Equalities(p) ?? NoProx(p) ?? ConvexG(p), (p, s) => new LcdcAlm(p, s)),
        new(Algorithm.CompositeLcdcAlm, "composite-lcdc-alm", Form.LinearRows, 1e-5, "lipschitz mu beta rho epsilon", p => Equalities(p) ?? ConvexProx(p), (p, s) => new CompositeLcdcAlm(p, s)),
        new(Algorithm.Iedca, "iedca", Dc, 1e-5, "lipschitz eta c delta", KnownPieces, (p, s) => new EnhancedDca(p, s)),
        new(Algorithm.Epdca1, "epdca1", Dc, 1e-5, "lipschitz eta c restart", KnownPieces, (p, s) => new EnhancedProximalDca(p, s, comparesObjectives: true)),
        new(Algorithm.Epdca2, "epdca2", Dc, 1e-5, "lipschitz eta c restart", KnownPieces, (p, s) => new EnhancedProximalDca(p, s, comparesObjectives: false)),
        new(Algorithm.Npg, "npg", Natural, 1e-5, "c tau memory", p => NoOpaque(p) ?? NoCouplings(p), (p, s) => new NonmonotoneProximalGradient(p, p.Simple, p.Size, s)),
        new(Algorithm.Sdcam, "sdcam", Natural, 1e-6, "c tau memory lambda0 shrink epsilon stages polish", LinearMaps, (p, s) => Polished.Unless(new Sdcam(p, s), p, s)),
        new(Algorithm.Dpalm, "dpalm", Form.LinearRows, 1e-3, "rho beta0 nu v0", p => ConvexProx(p) ?? ConvexOuters(p) ?? NoCurvedEqualities(p), (p, s) => new Dpalm(p, s)),
        new(Algorithm.Sesqm, "sesqm", Dc, 1e-5, "mu0 gamma0 c1 c2 r s horizon polish", OnlyConstraints, (p, s) => Polished.Unless(new Sesqm(p, s), p, s)),
        new(Algorithm.Bundle, "bundle", Dc, 1e-6, "", p => ConvexProx(p) ?? ConvexOuters(p), (p, s) => p.Couplings.Length == 0 ? new Bundle(p, null) : new AugmentedLagrangian(p, s.Tolerance, cuts: true)),
    ];

    public static MethodEntry Named(string name) =>
        Array.Find(All, entry => entry.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? throw new ArgumentException($"method '{name}' is unknown. The methods are: {string.Join(", ", All.Select(entry => entry.Name))}.");

    public static MethodEntry Of(Algorithm algorithm) =>
        Array.Find(All, entry => entry.Algorithm == algorithm) ?? throw new ArgumentException($"method {(int)algorithm} is unknown.");

    /// <summary>The problem in the form that a method wants, or an error that says which methods would take it.</summary>
    public static Problem Prepare(MethodEntry method, Model model, Binding binding)
    {
        Problem problem = ProblemBuilder.Build(model, binding, method.Form);
        if (method.Algorithm == Algorithm.Auto && !problem.Opaque.IsEmpty)
            return ProblemBuilder.Build(model, binding, Dc);
        if (method.Obstacle(problem) is not string obstacle)
            return problem;
        var forms = Enum.GetValues<Form>().ToDictionary(form => form, form => ProblemBuilder.Build(model, binding, form));
        var fitting = All.Where(entry => entry.Obstacle(forms[entry.Form]) is null).Select(entry => entry.Name);
        throw new ArgumentException($"method '{method.Name}' {obstacle}. Methods that fit this problem: {string.Join(", ", fitting)}.");
    }

    private static string? Refuse(string? name, string reason) => name is null ? null : $"cannot take {name}, {reason}";

    private static string? Couplings(Problem p, Func<Coupling, bool> unfit, string reason) => Refuse(p.Couplings.FirstOrDefault(unfit)?.Label, reason);

    private static string? NoOpaque(Problem p) => Refuse(p.Opaque.Parts.FirstOrDefault().Term?.Name, "which has neither a gradient nor a prox");

    private static string? NoCouplings(Problem p) => Couplings(p, _ => true, "which has no prox together with the other terms");

    private static string? ConvexProx(Problem p) => Refuse(p.Simple.IsConvex ? null : p.Simple.Core!.Name, "which is not a difference of convex terms");

    private static string? ConvexOuters(Problem p) => Couplings(p, coupling => !coupling.Outer.IsConvex, "which is not a difference of convex terms");

    private static string? OneConvexProx(Problem p) => NoOpaque(p) ?? ConvexProx(p) ?? NoCouplings(p);

    private static string? ConvexParts(Problem p) => LinearMaps(p) ?? ConvexProx(p) ?? ConvexOuters(p);

    private static string? LinearMaps(Problem p) => NoOpaque(p) ?? Couplings(p, coupling => !coupling.Map.IsAffine, "whose map is not linear");

    private static string? ConvexG(Problem p) =>
        Refuse(p.Subtracted.Parts.FirstOrDefault(part => part.Term.Is(Traits.CallsBack) && !part.Term.Is(Traits.Convex)).Term?.Name, "which is subtracted, but not known to be convex");

    private static string? NoProx(Problem p) =>
        Refuse(p.Simple.IsEmpty ? null : p.Simple.Core?.Name ?? (p.Simple.IsSet ? "bounds" : "L1"), "since what is added must be smooth");

    private static string? Equalities(Problem p) =>
        NoOpaque(p) ?? Couplings(p, coupling => !EqualityRows.Holds(coupling), "which is not a linear equality")
        ?? (p.Couplings.Length == 0 ? "needs a linear equality constraint" : null);

    private static string? NoCurvedEqualities(Problem p) => Couplings(
        p,
        coupling => !coupling.Map.IsAffine && coupling.Outer.Box is { } box && box.Lower.Zip(box.Upper).Any(pair => pair.First == pair.Second),
        "which is a nonlinear equality");

    private static string? OnlyConstraints(Problem p) =>
        NoOpaque(p) ?? ConvexProx(p) ?? ConvexOuters(p) ?? Couplings(p, coupling => !coupling.IsSet, "which has no prox together with the other terms");

    private static string? KnownPieces(Problem p) => OneConvexProx(p) ?? Refuse(
        p.Subtracted.Parts.Select(part => part.Term).FirstOrDefault(term => ((term as IComposite)?.Outer ?? term) is var outer
            && !outer.Is(Traits.Differentiable) && !outer.Is(Traits.MaxOfAffine) && outer is not IRivalPieces)?.Name,
        "which is not a maximum with known pieces");
}
