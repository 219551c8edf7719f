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
            bool looksAhead = options is { Method: Algorithm.Auto, Starts: 1, MaxIterations: > 0 } && lookahead.TryPredict([.. stops.Select(stop => stop.Solver)], start);
            for (int k = 0; k < batch.Length; k++)
            {
                var (model, solver) = stops[k];
                stops[k] = default;
                (binding!.Evaluations, binding.Gradients) = (0, 0);
                start = looksAhead ? lookahead.Take(k) : StartAfter(previous);
                previous = solver.Solve(start, previous?.Duals.Length == solver.Problem.RowCount ? previous.Duals : [], improves: false);
                var starts = new MultiStart(model, solver, options, start, previous);
                starts.Run(cancellation);
                solutions[batch[k]] = Solver.Present(model, solver, previous = starts.Best, options, starts);
            }
        }

        return new SolutionPath(lams, solutions);
    }

    private double[] StartAfter(Outcome? previous) =>
        previous is { Certificate.IsFinite: true, Status: not SolveStatus.Unbounded } ? previous.X : new double[binding!.Shape.Size];

    private (Model Model, LocalSolver Solver) At(double strength)
    {
        Model model = ModelAt(strength);
        return (model, new LocalSolver(model, binding!, options, reports: true));
    }

    private Model ModelAt(double strength)
    {
        var model = new Model(loss + (penalty(strength) ?? throw new ArgumentException("penalty must return a term.")), [], binding?.Shape);
        Require.That(model.Bounds?.IsEmpty != true, "The boxes in loss and penalty have no point in common.");
        binding ??= model.BindingAt([]);
        return model;
    }

    private double[] Grid(PathGrid grid)
    {
        int count = Require.AtLeast(grid.Count, 1, "n_lams");
        MemoryBudget.Require(count * (long)ModelAt(1).Shape.Size);
        bool isWide = Sum.Flatten(loss).Exists(part => part.Term is IDataLoss { IsWide: true });
        double ratio = Require.Between(grid.Ratio ?? (isWide ? 0.01 : 0.001), 0, 1, "lam_ratio"), first = LargestStrength();
        return [.. Enumerable.Range(0, count).Select(i => first * Math.Pow(ratio, i / Math.Max(count - 1.0, 1)))];
    }

    /// <summary>
    /// Fits what an overwhelming penalty leaves free, and then bisects for the least strength at which a proximal
    /// step from there still does what it does under that penalty.
    /// </summary>
    private double LargestStrength()
    {
        Problem problem = ProblemBuilder.Build(ModelAt(0), binding!);
        double[] x = new double[problem.Size], gradient = new double[problem.Size], held = new double[problem.Size], moved = new double[problem.Size];
        problem.Simple.Enter(x);
        problem.Smooth.Gradient(x, gradient);
        if (!Vec.IsFinite(gradient))
            problem.ListInputs().RequireFinite();
        double force = Vec.MaxAbs(gradient), limit = 1e6 * Math.Max(force, force * force), high = limit;
        if (!(high > 0 && double.IsFinite(high)))
            return 1;
        var (_, strongest) = At(high);
        Require.That(strongest.Problem.Couplings.Length == 0, "lams is needed: there is no automatic grid for a penalty on a map, or under constraints.");
        x = strongest.Solve(x, improves: false).X;
        problem.Smooth.Gradient(x, gradient);
        double step = 1 / CoordinateCurvature(problem, x, gradient), low = 1e-18 * Math.Min(high, 1e6 * force * Math.Min(force, 1));
        Vec.Step(x, -step, gradient, gradient);
        strongest.Problem.Simple.Prox(gradient, step, held);
        while (high > (1 + 1e-9) * low)
        {
            double middle = Math.Sqrt(low) * Math.Sqrt(high);
            ProblemBuilder.Build(ModelAt(middle), binding!).Simple.Prox(gradient, step, moved);
            (low, high) = Enumerable.Range(0, x.Length).All(j => held[j] != 0 || moved[j] == 0) ? (low, middle) : (middle, high);
        }

        // Whether an entry jumps depends on its own curvature, so only a solve can tell.
        while (strongest.Problem.Simple.CanJump && high < limit && At(high).Solver.Solve(x, improves: false).X.Where((entry, j) => held[j] == 0 && entry != 0).Any())
            high *= 1.25;
        return high;
    }

    /// <summary>The second derivative along the coordinate that is first to move.</summary>
    private static double CoordinateCurvature(Problem problem, double[] x, double[] gradient)
    {
        double[] moved = [.. x], slope = new double[x.Length];
        int j = System.Numerics.Tensors.TensorPrimitives.IndexOfMaxMagnitude<double>(gradient);
        moved[j] = Limits.Clip(problem.Simple.Box, j, x[j] - Math.CopySign(1e-6 * Math.Max(Math.Abs(x[j]), 1), gradient[j]));
        problem.Smooth.Gradient(moved, slope);
        return (slope[j] - gradient[j]) / (moved[j] - x[j]) is > 0 and < double.PositiveInfinity and double curvature ? curvature : 1;
    }
}
