namespace DcOpt;

/// <summary>
/// A look for a better minimum by variable neighbourhood descent (Mladenović and Hansen 1997): the moves that suit the
/// problem take turns, until none gains or the budget is spent. It holds the best point, which the moves offer to beat.
/// </summary>
internal sealed class LocalSearch
{
    /// <summary>Two minima are the same if they differ by at most this share of their size.</summary>
    private const double SameMinimumShare = 1e-4;

    /// <summary>In the order of their turns: those that start afresh, then the exact ones, then the random.</summary>
    private static readonly Func<LocalSearch, Move?>[] Catalogue =
    [
        NegativeCurvature.For,
        PenaltyPath.For,
        WeightContinuation.For,
        TrimmedContinuation.For,
        CoarseSmoothing.For,
        Rounded.For,
        Staircase.For,
        CoordinateWalk.For,
        EdgeWalk.For,
        Toggles.For,
        Swaps.For,
        Flips.For,
        Relocation.For,
        Shake.For,
    ];

    /// <summary>Where no feasible point was found, a poor choice of discrete values may be to blame.</summary>
    private static readonly Func<LocalSearch, Move?>[] AfterFailure = [Rounded.For, CoordinateWalk.For, Flips.For];

    /// <summary>A solve that has stalled on kinks has a value to beat, but no multipliers.</summary>
    private static readonly Func<LocalSearch, Move?>[] AfterStall = [.. AfterFailure, Relocation.For, Shake.For];

    private SplitMix random;
    private int gains;

    public LocalSearch(Problem problem, Outcome outcome, SearchOrigin origin)
    {
        Problem = problem;
        Origin = origin;
        First = outcome;
        Budget = new SearchBudget(problem, origin.Iterations);
        (X, Duals) = (outcome.X, outcome.Duals);
        Value = outcome.Certificate.IsFeasible ? outcome.Certificate.Objective : double.PositiveInfinity;
        random = new SplitMix(origin.Seed);
    }

    public Problem Problem { get; }

    public SearchOrigin Origin { get; }

    /// <summary>The outcome that the search began at.</summary>
    public Outcome First { get; }

    public SearchBudget Budget { get; }

    /// <summary>The best point. A gain replaces the array, and nothing writes to it.</summary>
    public double[] X { get; private set; }

    /// <summary>Its objective; infinite until a feasible point is known.</summary>
    public double Value { get; private set; }

    /// <summary>The multipliers of the last gain that had any.</summary>
    public double[] Duals { get; private set; }

    /// <summary>The trial solve that ended at the best point, if one did.</summary>
    public Outcome? Certified { get; private set; }

    /// <summary>Whether any move has applied that looks beyond the basin of the point.</summary>
    public bool HasLookedAround { get; private set; }

    public ref SplitMix Random => ref random;

    /// <summary>The size of the entries of x, or 1 if nothing shows it.</summary>
    public double Scale => Math.Max(Vec.MaxAbs(X), Problem.Binding.StartSize) is > 0 and double size ? size : 1;

    public Landscape Landscape => field ??= new(this);

    public Trials Trials => field ??= new(this);

    /// <summary>Whether a better point was found.</summary>
    public bool Run()
    {
        if (Landscape.IsDeclaredConvex)
            return false;
        List<(Move Move, int GainsSeen)> turns = [];
        foreach (var create in First.Converged ? Catalogue : double.IsFinite(Value) ? AfterStall : AfterFailure)
        {
            if (IsOver() || create(this) is not { } move)
                continue;
            move.Run();
            HasLookedAround |= move is not NegativeCurvature;
            if (move.Repeats)
                turns.Add((move, gains));
        }

        while (!IsOver() && turns.FindIndex(turn => turn.GainsSeen < gains) is >= 0 and int next)
        {
            turns[next].Move.Run();
            turns[next] = (turns[next].Move, gains);
        }

        return gains > 0;
    }

    /// <summary>Keeps a feasible point if its value is the best so far.</summary>
    public bool Offer(ReadOnlySpan<double> x, double value)
    {
        if (!SearchBudget.Beats(value, Value))
            return false;
        (X, Value, Certified) = ([.. x], value, null);
        gains++;
        return true;
    }

    /// <summary>Keeps the end of a trial solve if it is another minimum, and better by more than its gaps.</summary>
    public bool Offer(Outcome trial, bool isOfWholeProblem = true)
    {
        Certificate found = trial.Certificate;
        if (!found.IsFinite || !found.IsFeasible || trial.Status == SolveStatus.Unbounded)
            return false;
        bool isSame = First.Converged && Vec.MaxDistance(trial.X, X) <= SameMinimumShare * Vec.MaxAbs(X);
        if (isSame || !Offer(trial.X, found.Objective + Vec.SumAbs(trial.Duals) * found.Violation))
            return false;
        Value = found.Objective;
        if (isOfWholeProblem)
            (Duals, Certified) = (trial.Duals, trial.Converged ? trial : null);
        return true;
    }

    /// <summary>Offers a point that may violate some rows. If it does, a solve from it takes its place.</summary>
    public bool Propose(double[] x)
    {
        var (value, violation) = Trials.Measure(x);
        return violation == 0 ? Offer(x, value) : Offer(Trials.SolveNear(x));
    }

    /// <summary>Ends the search at a start from which the objective falls without limit.</summary>
    public void OfferDivergence(ReadOnlySpan<double> start)
    {
        (X, Value, Certified) = ([.. start], double.NegativeInfinity, null);
        gains++;
    }

    /// <summary>The problem without its constraint rows, whose multipliers tilt the objective instead.</summary>
    public Problem WithoutRows()
    {
        if (!Problem.IsConstrained)
            return Problem;
        var tilt = new ProximalTerm(Problem.Size);
        foreach (Coupling coupling in Problem.Couplings.Where(coupling => coupling.IsSet))
        {
            coupling.Map.Adjoint(X, coupling.Rows(Duals), Problem.Scratch);
            Vec.AddScaled(1, Problem.Scratch, tilt.Slope);
        }

        return Problem.With(tilt, keepSubtracted: true, couplings: Keeping(coupling => !coupling.IsSet));
    }

    /// <summary>Some of the couplings, with their rows numbered anew.</summary>
    public Coupling[] Keeping(Func<Coupling, bool> keeps)
    {
        List<Coupling> kept = [];
        foreach (Coupling old in Problem.Couplings.Where(keeps))
            kept.Add(new(old.Name, old.Map, old.Term, old.Weight, old.Constraint, kept.Sum(each => each.Size)));
        return [.. kept];
    }

    private bool IsOver() => Budget.IsSpent || double.IsNegativeInfinity(Value);
}

/// <summary>What a search knows of the solve before it.</summary>
/// <param name="Start">Where that began.</param>
/// <param name="Tolerance">What it had to meet.</param>
/// <param name="Iterations">What it took.</param>
/// <param name="Seed">The seed of the random moves.</param>
internal sealed record SearchOrigin(double[] Start, Tolerance Tolerance, long Iterations, ulong Seed)
{
    /// <summary>Whether the caller chose the start, so that continuation from zero is not wanted.</summary>
    public bool IsWarm { get; init; }
}
