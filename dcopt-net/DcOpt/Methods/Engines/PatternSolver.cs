namespace DcOpt;

/// <summary>
/// Finishes a problem with penalties on differences by an exact solve on the pattern that smoothing has found, so
/// that plateaus are flat and zeros are zero. Of the points that pass the certificate it keeps the best.
/// </summary>
internal sealed class PatternSolver : Evidence
{
    private readonly Plateaus plateaus;
    private readonly TreeMultipliers flows;
    private readonly Certifier certifier;
    private readonly double[] point, estimate, bestPoint, bestEstimate;
    private readonly bool isConvex, canSolve;
    private double bestValue;

    private PatternSolver(Problem problem, TieGraph graph, Tolerance tolerance)
    {
        (plateaus, flows, certifier) = (new(problem, graph), new(problem, graph), new(problem, tolerance));
        (point, bestPoint, estimate, bestEstimate) = (new double[problem.Size], new double[problem.Size], new double[problem.RowCount], new double[problem.RowCount]);
        isConvex = problem.Couplings.All(coupling => coupling.Outer.IsConvex);
        canSolve = graph.IsComplete && problem.Simple.IsSeparable && problem.Opaque.IsEmpty;
        Reset();
    }

    public override ReadOnlySpan<double> Multipliers => estimate;

    /// <summary>Null if the problem has another form.</summary>
    public static PatternSolver? For(Problem problem, Tolerance tolerance) =>
        TieGraph.Of(problem) is { } graph ? new PatternSolver(problem, graph, tolerance) : null;

    public void Reset() => bestValue = double.PositiveInfinity;

    /// <summary>Makes the plateaus of z exactly flat in an x that is within the tolerance of that.</summary>
    public void Flatten(Span<double> x, ReadOnlySpan<double> z) => plateaus.Flatten(x, z);

    /// <summary>
    /// Solves on the pattern of z. Replaces x and y, and returns true, once there is a certified point that a later
    /// pattern is unlikely to beat.
    /// </summary>
    public bool TryFinish(Span<double> x, ReadOnlySpan<double> z, Span<double> y, bool isLastChance)
    {
        if (!canSolve)
            return false;
        x.CopyTo(point);
        y.CopyTo(estimate);
        plateaus.Solve(point, z);
        flows.Recover(point, estimate);
        Certificate certificate = certifier.Evaluate(point, this);
        bool improves = certificate.Passes && certificate.Objective + 1e-6 * Math.Abs(certificate.Objective) < bestValue;
        if (improves)
        {
            bestValue = certificate.Objective;
            point.CopyTo(bestPoint, 0);
            estimate.CopyTo(bestEstimate, 0);
        }

        if (double.IsInfinity(bestValue) || (improves && !isConvex && !isLastChance))
            return false;
        bestPoint.CopyTo(x);
        bestEstimate.CopyTo(y);
        return true;
    }
}
