namespace DcOpt;

// The search after a solve, and the race that a further start runs.
internal sealed partial class LocalSolver
{
    /// <summary>What may end the runs of a further start early.</summary>
    public Race? Race { get; init; }

    /// <summary>The seed of the search.</summary>
    public ulong Seed { get; set; }

    /// <summary>Whether a search has found moves that suit the problem.</summary>
    public bool HasLookedAround { get; private set; }

    private static bool MaySearch(Outcome outcome) => outcome.Converged
        || (outcome.Status is SolveStatus.Stalled or SolveStatus.Infeasible && outcome.Certificate.IsFinite);

    private RunSettings DriverSettings()
    {
        RunSettings run = options.ForDriver(reports) with { MethodName = entry.Name, MayHandOverAtKinks = IsAuto };
        if (Race is not { } race)
            return run;
        return run with { Callback = (_, iteration) => race.Continues(iteration.Objective), ShowsPointsOnly = false };
    }

    /// <summary>Searches for a better minimum, and solves from there.</summary>
    private Outcome Improve(Outcome outcome, double[] start, bool isWarm)
    {
        var origin = new SearchOrigin(start, Certifier.Tolerance, Driver.Iterations, Seed) { IsWarm = isWarm };
        var search = new LocalSearch(Problem, outcome, origin);
        bool hasGained = search.Run();
        HasLookedAround = search.HasLookedAround;
        if (!hasGained)
            return outcome;
        Race?.Begin(double.PositiveInfinity);
        Outcome next = Descend(Method, search.X, search.Duals);
        double ceiling = search.Value + Tolerance.Default * Math.Abs(search.Value);
        bool isKept = next.Certificate.IsFeasible && next.Certificate.Objective <= ceiling;
        if ((isKept && next.Converged) || next.Diverged || next.Status == SolveStatus.Stopped)
            return Better(outcome, next);

        // The solver of a model in expressions lifts the kinks that a run has stalled on, and goes on from there.
        bool mayLift = !Problem.CallsBack && Problem.Smooth.MayHaveKinks;
        if (isKept && mayLift && next.Status is SolveStatus.Stalled or SolveStatus.IterationLimit)
            return next;

        // An engine may leave the basin of its start, and time may have run out.
        if (search.Certified is not { } found)
            return Better(outcome, Problem.Couplings.Length > 0 ? NoWorseThan(search.X, search.Value, next) : next);
        Certifier.Evaluate(found.X, new StoredEvidence(found.Duals));
        return Better(Better(outcome, next), Test.Label(found with { Stages = next.Stages }));
    }
}
