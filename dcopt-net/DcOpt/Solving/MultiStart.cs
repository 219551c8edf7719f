using System.Numerics;

namespace DcOpt;

/// <summary>
/// Further starts, in batches. A batch depends only on the seed and on the batches before it, and each start has
/// its own copy of the problem, so the answer does not depend on how the starts are spread over threads.
/// </summary>
internal sealed class MultiStart(
    Model model, LocalSolver first, SolverOptions options, double[] x0, Outcome firstOutcome)
{
    // The starts that run before the best minima are chosen again: this share of those so far, within these limits.
    private const double BatchShare = 0.25;
    private const int LeastBatch = 2, MostBatch = 16;

    // A fresh start is the lowest of up to so many draws.
    private const int MostDraws = 8;

    // New starts are drawn near this many of the best minima.
    private const int EliteCount = 3;

    // Two minima are the same if they differ by at most this share of their size.
    private const double SameMinimumShare = 1e-3;

    // A large odd number, which spreads the seeds of successive starts.
    private const ulong SeedStride = 0x632BE59BD9B4E019UL;

    private readonly List<Found> minima = firstOutcome.Converged ? [new(firstOutcome, 1)] : [];

    public Outcome Best { get; private set; } = firstOutcome;

    /// <summary>The work of the further starts.</summary>
    public long Iterations { get; private set; }

    public long Evaluations { get; private set; }

    public long Gradients { get; private set; }

    public IReadOnlyList<Minimum> Minima =>
        [.. BestFirst.Select(found => new Minimum(found.Outcome.X, found.Objective, found.Count))];

    private IEnumerable<Found> BestFirst => minima.OrderBy(found => found.Objective);

    public void Run(CancellationToken cancellation)
    {
        if (options.MaxIterations <= 0)
            return;
        int done = 1;
        while (done < options.Starts)
        {
            if (Best.Status == SolveStatus.Stopped || Best.Diverged || SolveScope.ShouldStop())
                return;
            int size = (int)BitOperations.RoundUpToPowerOf2((uint)(BatchShare * done));
            int count = Math.Min(Math.Clamp(size, LeastBatch, MostBatch), options.Starts - done);
            RunBatch(done, count, cancellation);
            done += count;
        }
    }

    private void RunBatch(int firstIndex, int count, CancellationToken cancellation)
    {
        Outcome[] elite = minima.Count == 0 ? [Best] : [.. BestFirst.Take(EliteCount).Select(found => found.Outcome)];
        var results = new (Outcome Outcome, LocalSolver Solver)?[count];

        // The caller's code may not be safe on other threads.
        int threads = model.CallsBack ? 1 : SolveScope.Threads;
        ParallelRuns.For(count, threads, i => results[i] = SolveStart(firstIndex + i, elite), cancellation);
        foreach (var result in results)
        {
            if (result is var (outcome, solver))
                Record(outcome, solver);
        }
    }

    private (Outcome, LocalSolver)? SolveStart(int index, Outcome[] elite)
    {
        if (SolveScope.ShouldStop())
            return null;
        ulong seed = new SplitMix((ulong)options.Seed).NextBits() + SeedStride * (ulong)index;
        var solver = new LocalSolver(model, model.BindingAt(x0), x0, options, reports: false) { Race = new() };
        var random = new SplitMix(seed);
        solver.Seed = random.NextBits();

        // Every other start is drawn near the best minimum; the rest take the elite in turn.
        Outcome parent = elite[index % 2 == 0 ? 0 : index / 2 % elite.Length];
        double[] start = Draw(solver, parent, Restarts.ShareFor(index, ref random), ref random);

        // A run that a search will follow cannot be judged by where it is heading.
        bool races = !first.HasLookedAround && elite.Length == EliteCount;
        solver.Race.Begin(races ? elite[^1].Certificate.Objective : double.PositiveInfinity);
        return (solver.Solve(start), solver);
    }

    /// <summary>
    /// A perturbed start must first beat a fresh one, which is raced against the best minimum. So each start holds a
    /// plain random restart, unless the moves of the problem know how to draw better ones.
    /// </summary>
    private double[] Draw(LocalSolver solver, Outcome parent, double share, ref SplitMix random)
    {
        Problem problem = solver.Problem;
        double[] x = [.. parent.Certificate.IsFinite ? parent.X : x0];
        problem.Simple.Enter(x);
        var origin = new SearchOrigin(x0, options.Required, 0, random.NextBits());
        IDrawsStarts[] moves = parent.Certificate.IsFinite ? Restarts.MovesFor(new(problem, parent, origin)) : [];
        if (!Array.Exists(moves, move => move.ReplacesFreshStarts))
        {
            double[] fresh = Fresh(problem, x, ref random);
            if (share == 1 || !Best.Converged)
                return fresh;
            solver.Race!.Begin(Best.Certificate.Objective);
            Outcome rival = solver.Solve(fresh, improves: false);
            if (IsNewBest(rival) && !AreSame(rival, Best))
                return rival.Converged ? rival.X : fresh;
        }

        foreach (IDrawsStarts move in moves)
            move.Perturb(x, share, ref random);
        if (moves.Length == 0)
            Restarts.Scatter(problem, x, Restarts.ScaleOf(x0, x), share, ref random);
        return Completed(x);
    }

    /// <summary>
    /// The lowest of a few draws, which is likelier to lie in a deep basin (Rinnooy Kan and Timmer 1987). Under
    /// constraints the objective of an infeasible point says little.
    /// </summary>
    private double[] Fresh(Problem problem, double[] minimum, ref SplitMix random)
    {
        int count = problem.IsConstrained ? 1 : 1 + (int)(MostDraws * random.Next());
        var (lowest, least) = (minimum, double.NaN);
        for (int draw = 0; draw < count; draw++)
        {
            double[] x = Completed(Restarts.Fresh(problem, x0, minimum, ref random));
            problem.Simple.Enter(x);
            double value = count > 1 ? problem.Objective(x) : 0;
            if (value < least || double.IsNaN(least))
                (lowest, least) = (x, value);
        }

        return lowest;
    }

    private double[] Completed(double[] x)
    {
        model.Bounds?.Clip(x, x);
        model.Layout?.Complete?.Invoke(x);
        return x;
    }

    private void Record(Outcome outcome, LocalSolver solver)
    {
        Iterations += solver.Driver.Iterations;
        Evaluations += solver.Problem.Binding.Evaluations;
        Gradients += solver.Problem.Binding.Gradients;
        Best = IsNewBest(outcome) ? outcome : Best;
        if (!outcome.Converged)
            return;
        int known = minima.FindIndex(found => AreSame(found.Outcome, outcome));
        if (known < 0)
        {
            minima.Add(new(outcome, 1));
            return;
        }

        var (earlier, count) = minima[known];
        minima[known] = new(outcome.IsBetterThan(earlier) ? outcome : earlier, count + 1);
    }

    /// <summary>A run that lost its race is none, and neither is one that ran off above a certified minimum.</summary>
    private bool IsNewBest(Outcome outcome) =>
        outcome.Status != SolveStatus.Stopped
        && outcome.IsBetterThan(Best)
        && !(Best.Converged && outcome.Certificate.Objective > Best.Certificate.Objective);

    private bool AreSame(Outcome one, Outcome other)
    {
        double size = Math.Max(Vec.MaxAbs(one.X), first.Problem.Small(one.X));
        return Vec.MaxDistance(one.X, other.X) <= SameMinimumShare * size;
    }

    /// <summary>The best outcome at a minimum, and the number of starts that ended there.</summary>
    private readonly record struct Found(Outcome Outcome, int Count)
    {
        public double Objective => Outcome.Certificate.Objective;
    }
}
