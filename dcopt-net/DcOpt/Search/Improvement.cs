namespace DcOpt;

/// <summary>A cheap look for a better minimum, by whichever moves suit the structure of the problem.</summary>
internal static class Improvement
{
    /// <summary>The iterations allowed to the solve under a coarse smoothing.</summary>
    private const int CoarseIterations = 30;

    /// <summary>Its first penalty parameter; a low one smooths widely.</summary>
    private const double CoarsePenalty = 1;

    /// <summary>Writes a point with a lower objective than the outcome's, to be solved from.</summary>
    /// <param name="problem">The problem.</param>
    /// <param name="outcome">The minimum in hand.</param>
    /// <param name="isWarm">Whether the caller chose the start, so that continuation from zero is not wanted.</param>
    /// <param name="better">The point found.</param>
    public static bool TryFind(Problem problem, Outcome outcome, bool isWarm, Span<double> better)
    {
        // Moves of single entries would break the symmetry of the matrix, which a concave penalty rewards.
        if (Array.Exists(problem.Smooth.Parts, part => part.Term is ILogDeterminant))
            return false;
        outcome.X.CopyTo(better);
        double value = outcome.Certificate.Objective;
        if (PenaltySearch.Fits(problem))
            return new PenaltySearch(problem).Improve(better, value, withContinuation: !isWarm);
        if (!isWarm && WeightContinuation.Fits(problem))
            return WeightContinuation.TryFind(problem, value, better);
        if (SupportSearch.Fits(problem))
            return new SupportSearch(problem).Improve(better, value);
        if (ChainSearch.For(problem) is { } chain)
            return chain.Improve(better, value);
        if (problem.Opaque.IsEmpty && problem.Couplings.Any(coupling => coupling.Outer.CanJump))
            return Planner.LeavesToMultipliers(problem) && TryCoarseSmoothing(problem, value, better);
        return CoordinateSearch.Fits(problem) && new CoordinateSearch(problem).Improve(better, value);
    }

    /// <summary>
    /// Graduated nonconvexity (Blake and Zisserman 1987): under a wider smoothing only strong jumps survive.
    /// The other engines for such penalties begin from a convex relaxation anyway.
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
