namespace DcOpt;

/// <summary>
/// A solve that never forms x: a distance over some entries of a large matrix, plus one term for low rank. The driver
/// and its certificate hold dense vectors, so this has its own short loop, around <see cref="FactoredCertifier"/>.
/// </summary>
internal sealed class FactoredSolver(SeenEntries seen, SpectralProfile profile, double constant, SolverOptions options)
{
    // Up to so many entries x is dense. A dense solve holds some twenty copies of it.
    private const long MostDenseEntries = 4_000_000;

    private readonly FactoredCompletion completion = new(seen, profile, options.Required);
    private readonly List<Iteration> history = [];
    private Certificate certificate;
    private long iterations;

    /// <summary>Null for any other problem, and where a dense start or the options need a dense x.</summary>
    public static FactoredSolver? For(
        Term objective, IReadOnlyList<Term> constraints, WarmStart start, SolverOptions options)
    {
        if (objective?.Domain is not { Rank: 2, LongSize: > MostDenseEntries } shape || start.X is not null)
            return null;
        if (options is not { Method: Algorithm.Auto, Starts: 1 } || constraints.Any(set => set?.Is(Traits.Set) != true))
            return null;
        Summand[] all = [.. constraints.Prepend(objective).SelectMany(Sum.Effective)];
        ILookup<bool, Summand> isConstant = all.ToLookup(part => part.Term.Is(Traits.Constant));
        Summand[] others = [.. isConstant[false].OrderBy(part => part.Term is ISpectralTerm)];
        if (others is not [{ Weight: > 0 } distance, { Weight: > 0 } spectral])
            return null;
        if (distance.Term is not IEntryDistance { Seen: { } seen, CameDense: false })
            return null;
        if ((spectral.Term as ISpectralTerm)?.Profile is not { } profile)
            return null;
        Shape.Common(start.Factors?.Shape, "x0", shape, distance.Term.Name);
        double constant = isConstant[true].Sum(part => part.Weight * part.Term.Value([]));
        return new(seen.Weighted(distance.Weight), profile with { Weight = spectral.Weight }, constant, options);
    }

    public Solution Solve(LowRankMatrix? start, int constraints)
    {
        completion.Start(start);
        certificate = completion.Certify();
        SolveStatus? end = null;
        while (end is null)
            end = Iterate();
        bool passes = certificate.Passes && end != SolveStatus.Stopped;
        var outcome = new Outcome([], [], certificate, passes ? SolveStatus.Converged : end.Value);
        var x = new LowRankMatrix(completion.X);
        return new()
        {
            Factors = x,
            SparseGradient = completion.Certifier.Gradient.ByRows,
            Shape = x.Shape,
            Objective = certificate.Objective + constant,
            Status = outcome.Status,
            Message = Messages.For(outcome, options),
            Method = Planner.CompletionName,
            Stages = iterations == 0 ? [] : [Planner.CompletionName],
            Iterations = iterations,
            Evaluations = iterations + 1,
            GradientEvaluations = iterations + 1,
            Optimality = certificate.Optimality,
            Stationarity = passes ? Stationarity.DStationary : Stationarity.None,
            Multipliers = [.. Enumerable.Repeat<double[]>([], constraints)],
            History = history,
        };
    }

    /// <summary>One sweep, and the status if that ends the solve.</summary>
    private SolveStatus? Iterate()
    {
        if (!certificate.IsFinite)
            return SolveStatus.NonFinite;
        if (iterations >= options.MaxIterations)
            return SolveStatus.IterationLimit;
        if (SolveScope.ShouldStop())
            return SolveStatus.TimeLimit;
        completion.Sweep();
        certificate = completion.Certify();
        iterations++;
        if (!Report())
            return SolveStatus.Stopped;
        if (certificate.Passes && completion.IsRankSteady)
            return SolveStatus.Converged;
        return completion.IsStuck ? SolveStatus.Stalled : null;
    }

    /// <summary>Tells whoever listens; false if a callback asks to stop.</summary>
    private bool Report()
    {
        double value = certificate.Objective + constant;
        var iteration = new Iteration(iterations, value, certificate.Optimality, SolveScope.Seconds);
        if (options.RecordHistory)
            history.Add(iteration);
        options.Progress?.Report(iteration);
        if (options.FactorsCallback is { } hearsFactors)
            return hearsFactors(new LowRankMatrix(completion.X).Packed, iteration);
        return options.Callback?.Invoke([], iteration) ?? true;
    }
}
