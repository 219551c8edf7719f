namespace DcOpt;

/// <summary>
/// Solves from the strongest penalty to the weakest, each from the solution before. All problems share one binding,
/// and with it the loss's working set and Gram matrix.
/// </summary>
internal sealed class PathSolver(Term loss, Func<double, Term> penalty, SolverOptions options)
{
    private readonly PathLookahead lookahead = new();
    private Binding? binding;

    public SolutionPath Solve(IReadOnlyList<double>? strengths, PathGrid grid, CancellationToken cancellation)
    {
        double[] lams = strengths is null ? Grid(grid) : [.. strengths.Select(lam => Require.NonNegative(lam, "lams"))];
        Require.That(lams.Length > 0, "lams must not be empty.");
        var solutions = new Solution[lams.Length];
        Outcome? previous = null;
        int[] order = [.. Enumerable.Range(0, lams.Length).OrderByDescending(i => lams[i])];
        for (int done = 0; done < order.Length;)
        {
            int[] batch = order[done..Math.Min(done + lookahead.BatchSize, order.Length)];
            done += batch.Length;
            (Model Model, LocalSolver Solver)[] stops = [.. batch.Select(i => At(lams[i]))];
            double[] start = StartAfter(previous);
            bool looksAhead = options is { Method: Algorithm.Auto, Starts: 1, MaxIterations: > 0 }
                && lookahead.TryPredict([.. stops.Select(stop => stop.Solver)], start);
            for (int k = 0; k < batch.Length; k++)
            {
                var (model, solver) = stops[k];
                stops[k] = default;
                (binding!.Evaluations, binding.Gradients) = (0, 0);
                start = looksAhead ? lookahead.Take(k) : StartAfter(previous);
                double[] duals = previous?.Duals.Length == solver.Problem.RowCount ? previous.Duals : [];
                previous = solver.Solve(start, duals, improves: false);
                var starts = new MultiStart(model, solver, options, start, previous);
                starts.Run(cancellation);
                solutions[batch[k]] = Solver.Present(model, solver, previous = starts.Best, options, starts);
            }
        }

        return new SolutionPath(lams, solutions);
    }

    private double[] StartAfter(Outcome? previous) =>
        previous is { Certificate.IsFinite: true, Diverged: false } ? previous.X : new double[binding!.Shape.Size];

    private (Model Model, LocalSolver Solver) At(double strength)
    {
        Model model = ModelAt(strength);
        return (model, new LocalSolver(model, binding!, new double[model.Shape.Size], options, reports: true));
    }

    private Model ModelAt(double strength)
    {
        Term term = penalty(strength) ?? throw new ArgumentException("penalty must return a term.");
        var model = new Model(loss + term, [], binding?.Shape);
        Require.That(model.Bounds?.IsEmpty != true, "The boxes in loss and penalty have no point in common.");
        binding ??= model.BindingAt([]);
        return model;
    }

    private double[] Grid(PathGrid grid)
    {
        ModelAt(1);
        return new StrengthGrid(ModelAt, strength => At(strength).Solver, binding!).For(loss, grid);
    }
}
