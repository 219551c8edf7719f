namespace DcOpt;

/// <summary>
/// Solves a model that was written in expressions. Kinks of unknown sign are taken by their active pieces at first.
/// If the solve ends on some of them, those are lifted, and it goes on from there. Where lifting reaches no
/// certificate, as at kinks that cancel each other, gradients sampled around the point may.
/// </summary>
internal sealed class GraphSolver
{
    // A certified point is on a kink that a move of this relative length may cross, and any other near it.
    private const double TiedReach = 1e-6, NearReach = 1e-2;

    // The iterations for a solve that may zigzag across kinks, for a lifted one, and for one that only polishes.
    private const int PatientIterations = 1000, LiftedIterations = 60, PolishIterations = 12;

    // The last round lifts every kink of unknown sign; so does the first, if there are at most so many.
    private const int MaxRounds = 4, FewKinks = 100;

    // Up to so many unknowns the engine for kinks is quick, and takes over as soon as one is met.
    private const int MaxWatchedSize = 200;

    // So often a solve is repeated because its lifted variables were slack.
    private const int MaxRepeats = 20;

    // So many starts may be drawn before a model counts as infeasible.
    private const int MaxDraws = 5;

    private readonly GraphCompiler compiler;
    private readonly GraphReport report;
    private readonly SolverOptions options;
    private readonly CancellationToken cancellation;

    private GraphSolver(GraphModel model, SolverOptions options, CancellationToken cancellation)
    {
        this.options = options;
        this.cancellation = cancellation;
        compiler = new(model, isForNamedMethod: !IsAuto);
        report = new(model, compiler, options);
    }

    private bool IsAuto => options.Method == Algorithm.Auto;

    private SolverOptions OneStart => options with { Starts = 1 };

    /// <summary>Entries of the start that are NaN are drawn from the seed. The result's x is flat.</summary>
    public static Solution Run(GraphModel model, WarmStart start, SolverOptions options, CancellationToken cancellation)
    {
        options.Check(MethodCatalogue.Of(options.Method));
        using SolveScope scope = options.Enter(cancellation);
        return new GraphSolver(model, options, cancellation).Solve(start);
    }

    private static SolverOptions Limited(SolverOptions own, int iterations) =>
        own with { MaxIterations = Math.Min(own.MaxIterations, iterations) };

    private Solution Solve(WarmStart start)
    {
        Ties? ties = compiler.Ties;
        bool isWatched = IsAuto && compiler.Own.Size <= MaxWatchedSize && ties?.Unsigned.Any() == true;
        HashSet<int> tied = IsAuto || ties is null ? [] : [.. ties.UnsignedBlocks];
        CompiledModel compiled = compiler.Compile(tied, isWatched ? KinkSampling.WhenMet : KinkSampling.Never);
        var starts = new GraphStart(compiler, options.Seed);
        Attempt best = SolveFrom(compiled, starts.Fill(start.X, compiled), start);

        // Nonconvex constraints may look infeasible from one start, which the caller did not even choose.
        for (int draw = 1; draw < MaxDraws && starts.IsDrawn && best.IsLost; draw++)
            best = best.Or(SolveFrom(compiled, starts.Fill(start.X, compiled), start));
        return report.Of(best);
    }

    private Attempt SolveFrom(CompiledModel compiled, double[] x0, WarmStart start)
    {
        if (compiler.Ties is not { } ties)
            return Run(compiled, x0, start, options);
        if (!IsAuto || compiled.Sampling != KinkSampling.Never || !ties.Unsigned.Any())
            return Settle(ties, Run(compiled, x0, start, options));
        Attempt best = Settle(ties, Run(compiled, x0, start, Limited(OneStart, PatientIterations)));
        if (options.Starts == 1 || best.IsFinal)
            return best;

        // A start that ends on a kink which is not lifted could not be certified, and so could not win.
        if (best.Compiled.Tied.Count > 0)
            compiled = compiler.Compile([.. best.Compiled.Tied, .. ties.UnsignedBlocks]);
        else if (best.Outcome.IsSampled)
            compiled = best.Compiled;
        return best.Or(Settle(ties, Resume(best, compiled, options)));
    }

    /// <summary>Goes on from where a solve has ended, if that is on kinks of which it saw only one side.</summary>
    private Attempt Settle(Ties ties, Attempt first)
    {
        if (first.IsFinal)
            return first;
        List<int> near = NewTies(ties, first);
        if (near.Count == 0)
            return first.WasImpatient ? Settle(ties, Resume(first, first.Compiled, OneStart)) : first;
        bool isCritical = first.Outcome.Converged && (first.Outcome.IsSampled || near.TrueForAll(ties.IsConcave));

        // A named method might refuse the sets that lifting brings.
        if (!IsAuto)
            return first.OnKinks(isCritical);
        if (isCritical)
        {
            Attempt polished = Lift(ties, first, near, Limited(OneStart, PolishIterations) with { Improve = false });
            return polished.IsNoWorseThan(first) ? polished : first.OnKinks(isCritical);
        }

        Attempt lifted = Lift(ties, first, near, Limited(OneStart, LiftedIterations));
        if (lifted.Outcome.Converged || lifted.IsFinal)
            return lifted;
        Attempt held = first.OnKinks(isCritical: false).Or(lifted);
        if (first.Outcome.IsSampled)
            return held;
        Attempt sampled = Resume(held, compiler.Compile([], KinkSampling.AtOnce), OneStart);
        bool isSound = sampled.Outcome.IsSampled || NewTies(ties, sampled).Count == 0;
        return isSound ? sampled : sampled.OnKinks(isCritical: false);
    }

    /// <summary>Lifts the kinks that a solve has ended on, until it ends on no other.</summary>
    private Attempt Lift(Ties ties, Attempt attempt, List<int> near, SolverOptions own)
    {
        for (int round = 1; round <= MaxRounds; round++)
        {
            HashSet<int> tied = [.. attempt.Compiled.Tied, .. near];
            if (round == MaxRounds || ties.UnsignedBlocks.Count() <= FewKinks)
                tied.UnionWith(ties.UnsignedBlocks);
            attempt = Resume(attempt, compiler.Compile(tied), own);
            if (attempt.IsFinal || (near = NewTies(ties, attempt)).Count == 0)
                return attempt;
        }

        return attempt.OnKinks(attempt.Outcome.Converged && near.TrueForAll(ties.IsConcave));
    }

    private static List<int> NewTies(Ties ties, Attempt attempt)
    {
        bool isExact = attempt.Outcome is { Converged: true, IsSampled: false };
        List<int> near = ties.Near(attempt.Own, isExact ? TiedReach : NearReach);
        near.RemoveAll(attempt.Compiled.Tied.Contains);
        return near;
    }

    private Attempt Resume(Attempt from, CompiledModel compiled, SolverOptions own) =>
        Run(compiled, from.Own, new(null, report.MultipliersOf(from), from.Solution.Duals), own);

    /// <summary>Each run begins with the lifted variables on their kinks, so a repeat descends further.</summary>
    private Attempt Run(CompiledModel compiled, double[] own, WarmStart start, SolverOptions wanted)
    {
        Attempt attempt = RunOnce(compiled, own, start, wanted);
        for (int repeat = 0; LiftedSlack.Matters(attempt); repeat++)
        {
            if (repeat == MaxRepeats)
                return attempt.OnKinks(isCritical: false);
            attempt = RunOnce(compiled, attempt.Own, new(null, [], []), wanted with { Starts = 1 });
        }

        return attempt;
    }

    private Attempt RunOnce(CompiledModel compiled, double[] own, WarmStart start, SolverOptions wanted)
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
