namespace DcOpt;

/// <summary>The one list of methods.</summary>
internal static class MethodCatalogue
{
    public static MethodEntry[] All { get; } =
    [
        new(Algorithm.Auto, "auto")
        {
            Form = Form.Natural,
            Create = (problem, options) => Planner.Plan(problem, new(options.Tolerance)),
        },
        new(Algorithm.Dca, "dca")
        {
            Parameters = "c",
            Requires = [Needs.ConvexSubproblem],
            Create = (problem, options) => new Dca(problem, options),
        },
        new(Algorithm.Pdca, "pdca")
        {
            Parameters = "lipschitz",
            Requires = [Needs.OneConvexProx],
            Create = (problem, options) => new ProximalDca(problem, options, extrapolates: false),
        },
        new(Algorithm.Pdcae, "pdcae")
        {
            Parameters = "lipschitz restart adaptive_restart",
            Requires = [Needs.OneConvexProx],
            Create = (problem, options) => new ProximalDca(problem, options, extrapolates: true),
        },
        new(Algorithm.DmeGd, "dme-gd")
        {
            Parameters = "lipschitz mu alpha",
            Requires = [Needs.ConvexSubproblem, Needs.ConvexG],
            Create = (problem, options) => new DmeGradientDescent(problem, options),
        },
        new(Algorithm.DmeInexactGd, "dme-inexact-gd")
        {
            Parameters = "lipschitz mu beta",
            Requires = [Needs.OneConvexProx, Needs.ConvexG],
            Create = (problem, options) => new DmeInexactGradientDescent(problem, options),
        },
        new(Algorithm.LcdcAlm, "lcdc-alm")
        {
            Form = Form.LinearRows,
            Parameters = "lipschitz mu beta rho",
            Requires = [Needs.NoBlackBox, Needs.LinearEqualities, Needs.NoProx, Needs.ConvexG],
            Create = (problem, options) => new LcdcAlm(problem, options),
        },
        new(Algorithm.CompositeLcdcAlm, "composite-lcdc-alm")
        {
            Form = Form.LinearRows,
            Parameters = "lipschitz mu beta rho epsilon",
            Requires = [Needs.NoBlackBox, Needs.LinearEqualities, Needs.ConvexProx],
            Create = (problem, options) => new CompositeLcdcAlm(problem, options),
        },
        new(Algorithm.Iedca, "iedca")
        {
            Parameters = "lipschitz eta c delta",
            Requires = [Needs.ConvexSubproblem, Needs.KnownPieces],
            Create = (problem, options) => new EnhancedDca(problem, options),
        },
        new(Algorithm.Epdca1, "epdca1")
        {
            Parameters = "lipschitz eta c restart adaptive_restart",
            Requires = [Needs.OneConvexProx, Needs.KnownPieces],
            Create = (problem, options) => new EnhancedProximalDca(problem, options, comparesObjectives: true),
        },
        new(Algorithm.Epdca2, "epdca2")
        {
            Parameters = "lipschitz eta c restart adaptive_restart",
            Requires = [Needs.OneConvexProx, Needs.KnownPieces],
            Create = (problem, options) => new EnhancedProximalDca(problem, options, comparesObjectives: false),
        },
        new(Algorithm.Npg, "npg")
        {
            Form = Form.Natural,
            Parameters = "c tau memory",
            Requires = [Needs.NoBlackBox, Needs.NoCouplings],
            Create = NonmonotoneProximalGradient.For,
        },
        new(Algorithm.Sdcam, "sdcam")
        {
            Form = Form.Natural,
            PaperTolerance = 1e-6,
            Parameters = "c tau memory lambda0 shrink epsilon stages feasible polish",
            Requires = [Needs.NoBlackBox, Needs.LinearMaps],
            Create = (problem, options) => WithPolish(new Sdcam(problem, options), problem, options),
        },
        new(Algorithm.Dpalm, "dpalm")
        {
            Form = Form.LinearRows,
            PaperTolerance = 1e-3,
            Parameters = "rho beta0 nu v0",
            Requires = [Needs.ConvexSubproblem],
            Create = (problem, options) => new Dpalm(problem, options),
        },
        new(Algorithm.Sesqm, "sesqm")
        {
            Parameters = "mu0 gamma0 c1 c2 r s horizon polish",
            Requires = [Needs.NoBlackBox, Needs.ConvexProx, Needs.ConvexOuters, Needs.OnlyConstraintsCoupled],
            Create = (problem, options) => WithPolish(new Sesqm(problem, options), problem, options),
        },
        new(Algorithm.Bundle, "bundle")
        {
            Requires = [Needs.ConvexProx, Needs.ConvexOuters],
            Create = (problem, options) => Planner.Cuts(problem, new Request(options.Tolerance)),
        },
    ];

    public static MethodEntry Named(string name) =>
        Array.Find(All, entry => entry.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? throw new ArgumentException($"method '{name}' is unknown. The methods are: {Names(All)}.");

    public static MethodEntry Of(Algorithm algorithm) =>
        Array.Find(All, entry => entry.Algorithm == algorithm)
        ?? throw new ArgumentException($"method {(int)algorithm} is unknown.");

    /// <summary>The problem in the form that a method wants, or an error that says which methods take it.</summary>
    public static Problem Prepare(MethodEntry method, Model model, Binding binding, ReadOnlySpan<double> x0)
    {
        if (method.Algorithm == Algorithm.Auto)
            return Planner.Prepare(model, binding, x0);
        Problem problem = ProblemBuilder.Build(model, binding, method.Form);
        if (method.Obstacle(problem) is not string obstacle)
            return problem;
        Dictionary<Form, Problem> forms = Enum.GetValues<Form>()
            .ToDictionary(form => form, form => ProblemBuilder.Build(model, binding, form));
        string fitting = Names(All.Where(entry => entry.Obstacle(forms[entry.Form]) is null));
        throw new ArgumentException($"method '{method.Name}' {obstacle}. Methods that fit this problem: {fitting}.");
    }

    private static Method WithPolish(Method smoothing, Problem problem, MethodSettings options)
    {
        bool polishes = options.Count("polish", 0) is { } given ? given != 0 : !options.FollowsPaper;
        return polishes ? Planner.Polished(smoothing, problem, options.Tolerance) : smoothing;
    }

    private static string Names(IEnumerable<MethodEntry> methods) =>
        string.Join(", ", methods.Select(entry => entry.Name));
}
