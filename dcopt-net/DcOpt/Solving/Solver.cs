namespace DcOpt;

/// <summary>The entry points of the library. They are safe to call from several threads at once.</summary>
public static partial class Solver
{
    /// <summary>Finds a local minimum, and certifies it.</summary>
    /// <param name="objective">A sum of terms and sets.</param>
    /// <param name="x0">The start, which may be infeasible; null for zero, if a term fixes the shape.</param>
    /// <param name="constraints">Sets, sets applied to maps, and inequalities.</param>
    /// <param name="options">The settings.</param>
    /// <param name="cancellation">Ends the solve with an <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="ArgumentException">An argument is invalid, or the method does not fit the problem.</exception>
    public static Solution Minimize(
        Term objective,
        Values? x0 = null,
        IReadOnlyList<Term>? constraints = null,
        SolverOptions? options = null,
        CancellationToken cancellation = default) =>
        Run(objective, new WarmStart(x0, [], []), constraints ?? [], options ?? new(), cancellation);

    /// <summary>As <c>Minimize</c>, but from the point and the multipliers of an earlier solution.</summary>
    public static Solution Resume(
        Term objective,
        Solution start,
        IReadOnlyList<Term>? constraints = null,
        SolverOptions? options = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(start);
        Values? point = start.Factors is null ? new Values(start.X, start.Shape) : null;
        var warm = new WarmStart(point, start.Multipliers, start.Duals) { Factors = start.Factors };
        return Run(objective, warm, constraints ?? [], options ?? new(), cancellation);
    }

    /// <summary>
    /// Minimises loss + penalty(strength) for each strength, from the strongest down, with warm starts.
    /// </summary>
    /// <param name="loss">What every problem has in common.</param>
    /// <param name="penalty">Makes the penalty of a given strength.</param>
    /// <param name="strengths">The strengths in any order; null for an automatic grid.</param>
    /// <param name="options">The settings of each solve; the limit on time is for the whole path.</param>
    /// <param name="grid">The shape of the automatic grid.</param>
    /// <param name="cancellation">Ends the solve with an <see cref="OperationCanceledException"/>.</param>
    public static SolutionPath SolvePath(
        Term loss,
        Func<double, Term> penalty,
        IReadOnlyList<double>? strengths = null,
        SolverOptions? options = null,
        PathGrid? grid = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(loss);
        ArgumentNullException.ThrowIfNull(penalty);
        options ??= new();
        options.Check(MethodCatalogue.Of(options.Method));
        using SolveScope scope = options.Enter(cancellation);
        return new PathSolver(loss, penalty, options).Solve(strengths, grid ?? new(), cancellation);
    }

    internal static Solution Run(
        Term objective,
        WarmStart start,
        IReadOnlyList<Term> constraints,
        SolverOptions options,
        CancellationToken cancellation)
    {
        options.Check(MethodCatalogue.Of(options.Method));
        using SolveScope scope = options.Enter(cancellation);
        if (FactoredSolver.For(objective, constraints, start, options) is { } factored)
            return factored.Solve(start.Factors, constraints.Count);
        start = start.Formed();
        var model = new Model(objective, constraints, start.X?.Finite("x0").Shape);
        return Solve(model, start, options, cancellation).Solution;
    }

    /// <summary>Solves inside a scope that the caller has entered.</summary>
    internal static (Solution Solution, Problem? Problem, Outcome Outcome) Solve(
        Model model, WarmStart start, SolverOptions options, CancellationToken cancellation)
    {
        double[] x0 = start.X?.Expand(model.Shape.Size) ?? new double[model.Shape.Size];
        if (model.Bounds?.IsEmpty == true)
            return EmptyBounds(model, x0, options);
        var solver = new LocalSolver(model, model.BindingAt(x0), x0, options, reports: true);
        Outcome outcome = solver.Solve(x0, start.DualsFor(model, solver.Problem));
        var starts = new MultiStart(model, solver, options, x0, outcome);
        starts.Run(cancellation);
        return (Present(model, solver, starts.Best, options, starts), solver.Problem, starts.Best);
    }

    internal static Solution Present(
        Model model, LocalSolver solver, Outcome outcome, SolverOptions options, MultiStart starts) => new()
        {
            X = outcome.X,
            Shape = model.Shape,
            Objective = outcome.Certificate.Objective,
            Gradient = solver.SmoothGradient(outcome),
            Status = outcome.Status,
            Message = Messages.For(outcome, options),
            Method = solver.MethodName(outcome),
            Stages = outcome.Stages,
            Iterations = solver.Driver.Iterations + starts.Iterations,
            Evaluations = solver.Problem.Binding.Evaluations + starts.Evaluations,
            GradientEvaluations = solver.Problem.Binding.Gradients + starts.Gradients,
            Optimality = outcome.Certificate.Optimality,
            ConstraintViolation = outcome.Certificate.Violation,
            Complementarity = outcome.Certificate.Complementarity,
            Stationarity = outcome.Stationarity,
            Multipliers = WarmStart.Report(model, solver.Problem, outcome.Duals),
            Duals = outcome.Duals,
            History = solver.Driver.History,
            Minima = starts.Minima,
        };

    private static (Solution, Problem?, Outcome) EmptyBounds(Model model, double[] x0, SolverOptions options)
    {
        double[] overlap = [.. model.Bounds!.Lower.Zip(model.Bounds.Upper, (lower, upper) => lower - upper)];
        int worst = Array.IndexOf(overlap, overlap.Max());
        var outcome = new Outcome(x0, [], Certificate.NotFinite(double.NaN), SolveStatus.Infeasible)
        {
            Note = $"The bounds and boxes leave no value for x[{worst}].",
        };
        var solution = new Solution
        {
            X = [.. x0],
            Shape = model.Shape,
            Objective = double.NaN,
            Gradient = Vec.Filled(x0.Length, double.NaN),
            Status = outcome.Status,
            Message = Messages.For(outcome, options),
            Method = MethodCatalogue.Of(options.Method).Name,
            Optimality = double.NaN,
            ConstraintViolation = overlap[worst],
            Multipliers = [.. model.Constraints.Select(_ => Array.Empty<double>())],
        };
        return (solution, null, outcome);
    }
}
