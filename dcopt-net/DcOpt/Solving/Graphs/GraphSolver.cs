namespace DcOpt;

/// <summary>
/// Solves a model that was written in expressions. Kinks of unknown sign are taken by their active pieces at first.
/// If the solve ends near some of them, those are lifted, and it goes on from there.
/// </summary>
internal sealed class GraphSolver
{
    // A certified point is on a kink that a move of this relative length may cross, and a stalled one near it.
    private const double TiedReach = 1e-6, NearReach = 1e-2;

    // A solve that zigzags across kinks is looked at after so many iterations.
    private const int PatientIterations = 1000;

    // The last round lifts every kink of unknown sign; so does the first, if there are at most so many.
    private const int MaxRounds = 5, FewKinks = 100;

    // So many starts may be drawn before a model counts as infeasible.
    private const int MaxDraws = 5;

    private readonly GraphCompiler compiler;
    private readonly GraphReport report;
    private readonly SolverOptions options;
    private readonly CancellationToken cancellation;
    private readonly HashSet<int> lifted = [];

    private GraphSolver(GraphModel model, SolverOptions options, CancellationToken cancellation)
    {
        this.options = options;
        this.cancellation = cancellation;
        compiler = new(model, isForNamedMethod: options.Method != Algorithm.Auto);
        report = new(model, compiler, options);
    }

    /// <summary>Entries of the start that are NaN are drawn from the seed. The result's x is flat.</summary>
    public static Solution Run(GraphModel model, WarmStart start, SolverOptions options, CancellationToken cancellation)
    {
        options.Check(MethodCatalogue.Of(options.Method));
        using SolveScope scope = options.Enter(cancellation);
        return new GraphSolver(model, options, cancellation).Solve(start);
    }

    private Solution Solve(WarmStart start)
    {
        if (options.Method != Algorithm.Auto)
            lifted.UnionWith(compiler.Ties?.UnsignedBlocks ?? []);
        CompiledModel compiled = compiler.Compile(lifted);
        var starts = new GraphStart(compiler, options.Seed);
        Attempt best = SolveFrom(compiled, starts.Fill(start.X, compiled), start);

        // Nonconvex constraints may look infeasible from one start, which the caller did not even choose.
        bool IsLost() => starts.IsDrawn && best.Outcome.Status is SolveStatus.Infeasible or SolveStatus.NonFinite;
        for (int draw = 1; draw < MaxDraws && IsLost() && best.Problem is not null; draw++)
        {
            lifted.IntersectWith(options.Method == Algorithm.Auto ? [] : lifted);
            Attempt next = SolveFrom(compiled, starts.Fill(start.X, compiled), start);
            best = next.Outcome.Status == SolveStatus.Stopped || next.Outcome.IsBetterThan(best.Outcome) ? next : best;
        }

        return report.Of(best);
    }

    private Attempt SolveFrom(CompiledModel compiled, double[] x0, WarmStart start)
    {
        if (compiler.Ties is not { } ties)
            return Run(compiled, x0, start, options);
        bool mayStall = ties.Unsigned.Any(slot => !lifted.Contains(slot));
        SolverOptions first = mayStall
            ? options with { Starts = 1, MaxIterations = Math.Min(options.MaxIterations, PatientIterations) }
            : options;
        Attempt best = Settle(ties, Run(compiled, x0, start, first));
        if (mayStall && options.Starts > 1 && !best.IsCutShort && !best.Outcome.Diverged)
        {
            // A start that ends on a kink which is not lifted could not be certified, and so could not win.
            if (lifted.Count > 0)
                lifted.UnionWith(ties.UnsignedBlocks);
            best = Better(best, Settle(ties, Resume(best, options)));
        }

        return best;
    }

    /// <summary>Lifts the kinks that a solve has ended on, until it ends on no other.</summary>
    private Attempt Settle(Ties ties, Attempt attempt)
    {
        for (int round = 1; !attempt.IsCutShort && !attempt.Outcome.Diverged; round++)
        {
            bool isCertified = attempt.Outcome.Converged;
            List<int> near = ties.Near(attempt.Own, isCertified ? TiedReach : NearReach);
            near.RemoveAll(lifted.Contains);
            if (near.Count == 0)
                return attempt.WasImpatient ? Settle(ties, Resume(attempt, options with { Starts = 1 })) : attempt;
            bool isCritical = isCertified && near.TrueForAll(ties.IsConcave);
            
            // A named method might refuse the sets that lifting brings.
            if (round > MaxRounds || options.Method != Algorithm.Auto)
                return attempt.OnKinks(isCritical);

            lifted.UnionWith(near);
            if (round == MaxRounds || ties.UnsignedBlocks.Count() <= FewKinks)
                lifted.UnionWith(ties.UnsignedBlocks);
            Attempt next = Resume(attempt, options with { Starts = 1 });
            if (isCritical && !next.Outcome.Converged && next.Outcome.Status != SolveStatus.Stopped)
                return attempt.OnKinks(isCritical);
            attempt = next;
        }

        return attempt;
    }

    private static Attempt Better(Attempt held, Attempt next) =>
        next.Outcome.Status != SolveStatus.Stopped && held.Outcome.Converged && !next.Outcome.Converged ? held : next;

    private Attempt Resume(Attempt from, SolverOptions own)
    {
        var start = new WarmStart(null, report.MultipliersOf(from), from.Solution.Duals);
        return Run(compiler.Compile(lifted), from.Own, start, own);
    }

    private Attempt Run(CompiledModel compiled, double[] own, WarmStart start, SolverOptions wanted)
    {
        double[] x = compiled.Completed(own);
        double[][] multipliers = report.Multipliers.ForStart(compiled, start.Multipliers);
        var warm = new WarmStart(Values.Sharing(x), multipliers, start.Duals);
        long left = Math.Max(options.MaxIterations - report.Iterations, Math.Min(options.MaxIterations, 1));
        SolverOptions settings = report.Observing(wanted) with { MaxIterations = Math.Min(wanted.MaxIterations, left) };
        var (solution, problem, outcome) = Solver.Solve(compiled.Model, warm, settings, cancellation);
        report.Count(solution);
        bool isAtLimit = outcome.Status == SolveStatus.IterationLimit;
        return new(compiled, solution, problem, outcome, compiled.OwnPart(solution.X))
        {
            WasImpatient = isAtLimit && settings.MaxIterations < left,
            IsCutShort = outcome.Status is SolveStatus.Stopped or SolveStatus.TimeLimit
                || (isAtLimit && settings.MaxIterations == left),
        };
    }
}
