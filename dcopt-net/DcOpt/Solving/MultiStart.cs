namespace DcOpt;

/// <summary>
/// Further starts, in batches. A batch depends only on the seed and on the batches before it, and each start has
/// its own copy of the problem, so the answer does not depend on how the starts are spread over threads.
/// </summary>
internal sealed class MultiStart(Model model, LocalSolver first, SolverOptions options, double[] x0, Outcome firstOutcome)
{
    private const int BatchSize = 8;

    private readonly List<(Outcome Outcome, int Count)> minima = firstOutcome.Converged ? [(firstOutcome, 1)] : [];

    public Outcome Best { get; private set; } = firstOutcome;

    /// <summary>The work of the further starts.</summary>
    public long Iterations { get; private set; }

    public long Evaluations { get; private set; }

    public long Gradients { get; private set; }

    public IReadOnlyList<Minimum> Minima =>
        [.. minima.OrderBy(found => found.Outcome.Certificate.Objective).Select(found => new Minimum(found.Outcome.X, found.Outcome.Certificate.Objective, found.Count))];

    public void Run(CancellationToken cancellation)
    {
        for (int done = 1, count; done < options.Starts && options.MaxIterations > 0; done += count)
        {
            if (Best.Status == SolveStatus.Stopped || Best.Diverged || SolveScope.ShouldStop())
                return;
            count = Math.Min(BatchSize, options.Starts - done);
            var results = new (Outcome Outcome, LocalSolver Solver)?[count];
            Outcome[] elite = minima.Count == 0 ? [Best] : [.. minima.Select(found => found.Outcome).OrderBy(found => found.Certificate.Objective).Take(3)];
            int offset = done;
            ParallelRuns.For(count, model.CallsBack ? 1 : SolveScope.Threads, i => results[i] = SolveStart(offset + i, elite), cancellation);
            foreach (var result in results)
            {
                if (result is var (outcome, solver))
                    Record(outcome, solver);
            }
        }
    }

    private (Outcome, LocalSolver)? SolveStart(int index, Outcome[] elite)
    {
        if (SolveScope.ShouldStop())
            return null;
        var solver = new LocalSolver(model, model.BindingAt(x0), x0, options, reports: false);
        var random = new SplitMix(new SplitMix((ulong)options.Seed).NextBits() + 0x632BE59BD9B4E019UL * (ulong)index);
        double[] start = Restarts.Draw(solver.Problem, x0, elite[index % 2 == 0 ? 0 : index / 2 % elite.Length], index, ref random);
        return (solver.Solve(start), solver);
    }

    private void Record(Outcome outcome, LocalSolver solver)
    {
        Iterations += solver.Driver.Iterations;
        Evaluations += solver.Problem.Binding.Evaluations;
        Gradients += solver.Problem.Binding.Gradients;
        Best = outcome.IsBetterThan(Best) ? outcome : Best;
        if (!outcome.Converged)
            return;
        int known = minima.FindIndex(found => AreSame(found.Outcome, outcome));
        if (known < 0)
            minima.Add((outcome, 1));
        else
            minima[known] = (outcome.IsBetterThan(minima[known].Outcome) ? outcome : minima[known].Outcome, minima[known].Count + 1);
    }

    private bool AreSame(Outcome one, Outcome other) =>
        Vec.MaxDistance(one.X, other.X) <= 1e-3 * Math.Max(Vec.MaxAbs(one.X), first.Problem.Small(one.X));
}
