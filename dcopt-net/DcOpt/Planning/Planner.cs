namespace DcOpt;

/// <summary>Chooses the cheapest engine that fits a problem. Nothing else constructs an engine, or joins two.</summary>
internal static partial class Planner
{
    private const string QuasiNewtonName = "quasi-newton";

    // A smoothing method ends near the constraints, so its polish may start with a firm penalty.
    private const double PolishPenalty = 100;

    // For a set of columns too large to model. A Newton matrix would be larger still.
    private static readonly Engine FirstOrderOnly = new(
        QuasiNewtonName, QuasiNewton.Assess, (problem, _) => FirstOrder(problem, problem.Simple, problem.Size));

    private static readonly Engine QuasiNewtonSteps = new(
        QuasiNewtonName, QuasiNewton.Assess, (problem, _) => Smooth(problem, null));

    private static readonly Engine Multipliers = new(
        "augmented-lagrangian",
        AugmentedLagrangian.Assess,
        (problem, request) => new AugmentedLagrangian(problem, request, MultiplierRules.Smooth, Smooth));

    // Of two that cost the same, the earlier is chosen.
    private static readonly Engine[] Engines =
    [
        new("working-set", WorkingSet.Assess, (problem, request) => new WorkingSet(problem, request.Tolerance))
        {
            Successor = FirstOrderOnly,
            IsUnitFree = true,
        },
        .. ForChains(),
        .. ForMatrices(),
        .. ForSplitting(),
        ForLogDeterminants(),
        QuasiNewtonSteps,
        Multipliers,
        .. ForSmoothPrograms(),
        ForKinks(),
        new("bundle", CuttingPlanes.Assess, Cuts),
    ];

    /// <summary>The form of a model that suits the engines.</summary>
    public static Problem Prepare(Model model, Binding binding, ReadOnlySpan<double> x0)
    {
        Problem problem = ProblemBuilder.Build(model, binding);
        Form form = problem.Opaque.IsEmpty ? Form.Natural : Form.DifferenceOfConvex;

        // A projection on such a set ties the entries to one unit; its rows do not.
        if (model.Entries.Exists(entry => entry.Term is IAffineImage))
        {
            Problem withRows = ProblemBuilder.Build(model, binding, form, setsAsRows: true);
            if (InUnits.Allows(withRows) && Rescaled.IsNeeded(withRows, x0, problem.Couplings.Length > 0))
                return withRows;
        }

        return form == Form.Natural ? problem : ProblemBuilder.Build(model, binding, form);
    }

    public static Engine Choose(Problem problem, Request request)
    {
        var structure = new Structure(problem);
        return Engines.Where(engine => engine.Serves(request)).MinBy(engine => engine.Assess(structure).Cost)!;
    }

    /// <summary>The cheapest engine, with its successor, in natural units where it needs them.</summary>
    public static Method Plan(Problem problem, Request request)
    {
        Engine engine = Choose(problem, request);
        if (!NeedsUnits(engine, problem, request))
            return Assemble(engine, problem, request);
        return new Rescaled(problem, scaled => Assemble(Choose(scaled, request), scaled, request));
    }

    /// <summary>
    /// A smoothing method, then an engine from its last point and multipliers. Smoothing alone nears the constraints
    /// only as fast as it loses its conditioning, so it seldom meets a certificate.
    /// </summary>
    public static Method Polished(Method smoothing, Problem problem, Tolerance tolerance) =>
        new Relay(smoothing, _ => Plan(problem, new(tolerance) { FirstPenalty = PolishPenalty }), new AfterSchedule());

    /// <summary>The bundle method, whether or not a term needs it.</summary>
    public static Method Cuts(Problem problem, Request request) => problem.Couplings.Length == 0
        ? new Bundle(problem, null)
        : new AugmentedLagrangian(problem, request, MultiplierRules.Cuts, Cuts);

    private static bool NeedsUnits(Engine engine, Problem problem, Request request) =>
        request.Tolerance is not null && !engine.IsUnitFree && InUnits.Allows(problem);

    private static Method Assemble(Engine engine, Problem problem, Request request)
    {
        Method method = engine.Create(problem, request);
        method.Name = engine.Name;
        if (engine.Successor is not { } successor)
            return method;

        // After an engine that needs no rescaling, nothing has been rescaled for its successor.
        bool Rescales() => engine.IsUnitFree && NeedsUnits(successor, problem, request);
        Method Successor(Problem scaled) => Assemble(successor, scaled, request);
        Method Next() => Rescales() ? new Rescaled(problem, Successor) : Successor(problem);
        var relay = new Relay(method, _ => Next(), new HandOver());
        return engine.MayBeDear ? new Relay(Next(), _ => relay, new WhileCheaper(method, problem.Binding)) : relay;
    }
}
