namespace DcOpt.Native;

/// <summary>What dcopt_run can do.</summary>
internal static class Actions
{
    public static object Run(string action, Arguments a) => action switch
    {
        "minimize" => Minimize(a),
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
        var start = new WarmStart(a.OptionalValues("x0"), Multipliers(a), [.. a.OptionalVector("duals")]);
        return Solver.Run(objective, start, constraints, Options(a), CancellationToken.None);
    }

    private static SolutionPath SolvePath(Arguments a)
    {
        Term loss = a.Object<Term>("loss");
        Callback penalty = a.Function("penalty");
        double[]? lams = a.Has("lams") ? [.. a.Vector("lams")] : null;
        var grid = new PathGrid { Count = a.OptionalInteger("n_lams") ?? 100, Ratio = a.OptionalNumber("lam_ratio") };
        return Solver.SolvePath(loss, penalty.Penalty, lams, Options(a), grid);
    }

    private static double[][] Multipliers(Arguments a)
    {
        if (!a.Has("multipliers"))
            return [];
        double[] all = [.. a.Vector("multipliers")];
        long[] sizes = [.. a.Longs("multiplier_sizes")];
        Require.That(sizes.All(size => size >= 0 && size <= all.Length) && sizes.Sum() == all.Length, "multiplier_sizes must add up to the length of multipliers.");
        int start = 0;
        return [.. sizes.Select(size => all[start..(start += (int)size)])];
    }

    /// <summary>Whatever arguments are left are the parameters of the method.</summary>
    private static SolverOptions Options(Arguments a)
    {
        string? stop = a.OptionalText("stop");
        Require.That(stop is null or "paper" or "certificate", $"stop must be 'certificate' or 'paper', got '{stop}'.");
        double? seconds = a.OptionalNumber("max_time");
        Require.That(!(seconds is double.NaN or < 0), "max_time must be at least 0.");
        var options = new SolverOptions
        {
            Method = MethodCatalogue.Named(a.OptionalText("method") ?? "auto").Algorithm,
            Tolerance = a.OptionalNumber("tol"),
            AbsoluteTolerance = a.OptionalNumber("atol"),
            MaxTime = seconds < 1e9 ? TimeSpan.FromSeconds(seconds.Value) : null,
            Threads = a.OptionalInteger("threads"),
            Starts = a.OptionalInteger("n_starts") ?? 1,
            Seed = a.Has("seed") ? a.Long("seed") : 0,
            Improve = a.Flag("improve", otherwise: true),
            FollowPaper = stop == "paper",
            RecordHistory = a.Flag("history"),
            Callback = a.OptionalFunction("callback") is { } callback ? callback.Iterate : null,
            Poll = a.OptionalFunction("poll") is { } poll ? poll.Poll : null,
        };
        options = a.Has("maxiter") ? options with { MaxIterations = a.Long("maxiter") } : options;
        foreach (string name in a.Unread)
            options.Parameters.Given[name] = a.Number(name);
        return options;
    }

    private static Values Evaluate(string action, Arguments a)
    {
        Term term = a.Object<Term>("term");
        Values x = a.Values("x");
        double step = action == "prox" ? a.Number("step") : 0;
        using var scope = new SolveScope(Workers.DefaultThreads, double.PositiveInfinity, a.OptionalFunction("poll") is { } poll ? poll.Poll : null, CancellationToken.None);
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
        using var scope = new SolveScope(Workers.DefaultThreads, double.PositiveInfinity, a.OptionalFunction("poll") is { } poll ? poll.Poll : null, CancellationToken.None);
        double[] result = action == "share_hessian" ? share.Hessian([.. a.Longs("columns")], a.Integer("first")) : action == "share_gradient" ? share.Gradient() : share.Curvatures();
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
}
