namespace DcOpt;

/// <summary>A cheap look for a better minimum, by whichever moves suit the structure of the problem.</summary>
internal static class Improvement
{
    /// <summary>The iterations allowed to the solve under a coarse smoothing.</summary>
    private const int CoarseIterations = 30;

    /// <summary>Its first penalty parameter; a low one smooths widely.</summary>
    private const double CoarsePenalty = 1;

    /// <summary>A point with a lower objective than the outcome's, to be solved from; null if none is found.</summary>
    /// <param name="problem">The problem.</param>
    /// <param name="outcome">The minimum in hand.</param>
    /// <param name="isWarm">Whether the caller chose the start, so that continuation from zero is not wanted.</param>
    public static double[]? Find(Problem problem, Outcome outcome, bool isWarm)
    {
        if (SearchFor(problem, outcome.Certificate.Objective, isWarm) is not { } search)
            return null;
        double[] better = [.. outcome.X];
        return search(better) ? better : null;
    }

    /// <summary>The search that suits the problem. It moves a point, and says if that beats the value.</summary>
    private static Func<double[], bool>? SearchFor(Problem problem, double value, bool isWarm)
    {
        // Moves of single entries would break the symmetry of the matrix, which a concave penalty rewards.
        if (Array.Exists(problem.Smooth.Parts, part => part.Term is ILogDeterminant))
            return null;
        if (PenaltySearch.Fits(problem))
            return x => new PenaltySearch(problem).Improve(x, value, withContinuation: !isWarm);
        if (!isWarm && WeightContinuation.Fits(problem))
            return x => WeightContinuation.TryFind(problem, value, x);
        if (!isWarm && TrimmedContinuation.Fits(problem))
            return x => TrimmedContinuation.TryFind(problem, value, x);
        if (SupportSearch.Fits(problem))
            return x => new SupportSearch(problem).Improve(x, value);
        if (ChainSearch.For(problem) is { } chain)
            return x => chain.Improve(x, value);
        if (problem.Opaque.IsEmpty && problem.Couplings.Any(coupling => coupling.Outer.CanJump))
            return Planner.RelaxesByItself(problem) ? null : x => TryCoarseSmoothing(problem, value, x);
        return CoordinateSearch.Fits(problem) ? x => new CoordinateSearch(problem).Improve(x, value) : null;
    }

    /// <summary>
    /// Graduated nonconvexity (Blake and Zisserman 1987): under a wider smoothing only strong jumps survive.
    /// </summary>
    private static bool TryCoarseSmoothing(Problem problem, double value, Span<double> better)
    {
        var driver = new Driver(problem, new(new Tolerance(Tolerance.Default), CoarseIterations));
        var request = new Request(driver.Certifier.Tolerance) { FirstPenalty = CoarsePenalty, ForgetsPattern = true };
        Outcome coarse = driver.Run(Planner.Plan(problem, request), better);
        coarse.X.CopyTo(better);
        return coarse.Converged && SearchBudget.Beats(coarse.Certificate.Objective, value);
    }
}
