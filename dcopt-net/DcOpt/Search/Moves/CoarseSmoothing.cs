namespace DcOpt;

/// <summary>
/// Graduated nonconvexity (Blake and Zisserman 1987) for a nonconvex penalty on a map: under a wider smoothing only
/// strong jumps survive.
/// </summary>
internal sealed class CoarseSmoothing(LocalSearch search) : Move(search)
{
    /// <summary>The iterations allowed to the solve under a coarse smoothing.</summary>
    private const int Iterations = 30;

    /// <summary>Its first penalty parameter; a low one smooths widely.</summary>
    private const double FirstPenalty = 1;

    public override bool Repeats => false;

    /// <summary>A staircase does better, and some engines begin with such a smoothing themselves.</summary>
    public static Move? For(LocalSearch search) =>
        search.Problem.Opaque.IsEmpty
        && Array.Exists(search.Problem.Couplings, coupling => coupling.Outer.CanJump)
        && !Planner.RelaxesByItself(search.Problem)
        && (search.Problem.IsConstrained || Staircase.ChainOf(search.Problem) is null)
            ? new CoarseSmoothing(search)
            : null;

    public override void Run()
    {
        var driver = new Driver(Problem, new(new Tolerance(Tolerance.Default), Iterations));
        var request = new Request(driver.Certifier.Tolerance) { FirstPenalty = FirstPenalty, ForgetsPattern = true };
        Outcome coarse = driver.Run(Planner.Plan(Problem, request), Search.X);
        if (coarse.Converged)
            Search.Offer(coarse.X, coarse.Certificate.Objective);
    }
}
