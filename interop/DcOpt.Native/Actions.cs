using DcOpt.Modelling;

namespace DcOpt.Native;

/// <summary>What dcopt_run can do.</summary>
internal static class Actions
{
    // A longer max_time, some thirty years, is no limit; TimeSpan cannot hold every double.
    private const double LongestTimeLimit = 1e9;

    public static object Run(string action, Arguments a) => action switch
    {
        "minimize" when !a.Has("program") => Minimize(a),
        "minimize" or "maximize" => SolveProgram(a, maximises: action == "maximize"),
        "value" or "gradient" when a.Has("program") => EvaluateProgram(action, a),
        "explain" => Explain(a),
        "solve_path" => SolvePath(a),
        "value" or "gradient" or "prox" => Evaluate(action, a),
        "apply" => Apply(a),
        "share_gradient" or "share_curvatures" or "share_hessian" => Share(action, a),
        _ => throw new ArgumentException($"action '{action}' is unknown."),
    };

    private static Solution Minimize(Arguments a)
    {
        Term objective = a.Object<Term>("objective");
        Term[] constraints = a.Objects<Term>("constraints");
        var start = new WarmStart(a.OptionalValues("x0"), Multipliers(a), [.. a.OptionalVector("duals")])
        {
            Factors = a.Has("factors") ? new(a.Vector("factors"), "x0") : null,
        };
        return Solver.Run(objective, start, constraints, Options(a), CancellationToken.None);
    }

    private static Solution SolveProgram(Arguments a, bool maximises)
    {
        Func<GraphModel> lower = a.Object<ExpressionProgram>("program").Model(a, maximises);
        double[]? x0 = a.Has("x0") ? [.. a.Vector("x0")] : null;
        var start = new WarmStart(null, Multipliers(a), [.. a.OptionalVector("duals")]);
        SolverOptions options = Options(a);
        options.Check(MethodCatalogue.Of(options.Method));
        GraphModel model;
        using (options.Enter(CancellationToken.None))
            model = lower();
        x0 ??= Vec.Filled(model.Size, double.NaN);
        Require.Length(x0.Length, model.Size, nameof(x0), "the variables have");
        Require.That(!Array.Exists(x0, double.IsInfinity), "x0 must be finite, but holds infinity.");
        return GraphSolver.Run(model, start with { X = Values.Sharing(x0) }, options, CancellationToken.None);
    }

    private static Values EvaluateProgram(string action, Arguments a)
    {
        using SolveScope scope = InterruptibleScope(a);
        Evaluator evaluator = a.Object<ExpressionProgram>("program").Evaluator(a);
        ReadOnlySpan<double> x = a.OptionalVector("x"), weights = action == "value" ? [] : a.OptionalVector("weights");
        a.RequireAllRead();
        return Values.Sharing(action == "value" ? evaluator.Value(x) : evaluator.Gradient(x, weights));
    }

    private static Explanation Explain(Arguments a)
    {
        using SolveScope scope = InterruptibleScope(a);
        Explanation explanation = a.Has("program")
            ? Explainer.Of(a.Object<ExpressionProgram>("program").Model(a, a.Flag("maximize"))())
            : Explainer.Of(
                a.Object<Term>("objective"), a.Objects<Term>("constraints"), a.Has("shape") ? a.Shape("shape") : null);
        a.RequireAllRead();
        return explanation;
    }

    private static SolutionPath SolvePath(Arguments a)
    {
        Term loss = a.Object<Term>("loss");
        Callback penalty = a.Function("penalty");
        double[]? lams = a.Has("lams") ? [.. a.Vector("lams")] : null;
        var grid = new PathGrid { Ratio = a.OptionalNumber("lam_ratio") };
        if (a.OptionalInteger("n_lams") is int count)
            grid = grid with { Count = count };
        return Solver.SolvePath(loss, penalty.Penalty, lams, Options(a), grid);
    }

    private static double[][] Multipliers(Arguments a) =>
        a.Has("multipliers") ? a.Split(a.Vector("multipliers"), "multipliers", "multiplier_sizes") : [];

    /// <summary>Whatever arguments are left are the parameters of the method.</summary>
    private static SolverOptions Options(Arguments a)
    {
        string? stop = a.OptionalText("stop");
        Require.That(
            stop is null or "paper" or "certificate",
            $"stop must be 'certificate' or 'paper', got '{stop}'.");
        double? seconds = a.OptionalNumber("max_time");
        Require.That(!(seconds is double.NaN or < 0), "max_time must be at least 0.");
        var options = new SolverOptions
        {
            Method = MethodCatalogue.Named(a.OptionalText("method") ?? "auto").Algorithm,
            Tolerance = a.OptionalNumber("tol"),
            AbsoluteTolerance = a.OptionalNumber("atol"),
            MaxTime = seconds < LongestTimeLimit ? TimeSpan.FromSeconds(seconds.Value) : null,
            Threads = a.OptionalInteger("threads"),
            Starts = a.OptionalInteger("n_starts") ?? 1,
            Seed = a.Has("seed") ? a.Long("seed") : 0,
            Improve = a.Flag("improve", otherwise: true),
            FollowPaper = stop == "paper",
            RecordHistory = a.Flag("history"),
            Callback = a.OptionalFunction("callback") is { } callback ? callback.Iterate : null,
            ShowsPointsOnly = a.Flag("points_only"),
            FactorsCallback = a.OptionalFunction("factors_callback") is { } ofFactors ? ofFactors.Iterate : null,
            Poll = Poll(a),
        };
        if (a.Has("maxiter"))
            options = options with { MaxIterations = a.Long("maxiter") };
        foreach (string name in a.Unread)
            options.Parameters.Given[name] = a.Values(name);
        return options;
    }

    private static Values Evaluate(string action, Arguments a)
    {
        Term term = a.Object<Term>("term");
        Values x = a.Values("x");
        double step = action == "prox" ? a.Number("step") : 0;
        using SolveScope scope = InterruptibleScope(a);
        a.RequireAllRead();
        if (action == "value")
            return term.ValueAt(x.Span, x.Shape);
        var result = new double[x.Span.Length];
        if (action == "prox")
            term.ProxAt(x.Span, step, result, x.Shape);
        else
            term.GradientAt(x.Span, result, x.Shape);
        return new Values(result, x.Shape);
    }

    private static Values Share(string action, Arguments a)
    {
        var share = new LossShare(a.Object<RowLoss>("loss"), a.Values("x"));
        using SolveScope scope = InterruptibleScope(a);
        double[] result = action switch
        {
            "share_gradient" => share.Gradient(),
            "share_curvatures" => share.Curvatures(),
            _ => share.Hessian([.. a.Longs("columns")], a.Integer("first")),
        };
        a.RequireAllRead();
        return new Values(result);
    }

    private static Values Apply(Arguments a)
    {
        Values x = a.Values("x");
        Map map = a.Object<Map>("map").Bind(new(x.Shape ?? new Shape(1)));
        a.RequireAllRead();
        var result = new double[map.OutputShape.Size];
        map.Apply(x.Span, result);
        return new Values(result, map.OutputShape);
    }

    /// <summary>Threads for work outside a solve, which has no time limit but which the host can interrupt.</summary>
    private static SolveScope InterruptibleScope(Arguments a) =>
        new(Workers.DefaultThreads, double.PositiveInfinity, Poll(a), CancellationToken.None);

    private static Action? Poll(Arguments a) => a.OptionalFunction("poll") is { } poll ? poll.Poll : null;
}
