namespace DcOpt;

/// <summary>
/// Finishes a problem with penalties on differences by an exact solve on the pattern that smoothing has found, so
/// that plateaus are flat and zeros are zero. Of the points that pass the certificate it keeps the best.
/// </summary>
internal sealed class PatternSolver : Evidence
{
    // Without convexity the search ends at a negligible relative gap, or at a small one after so many failures.
    private const double NegligibleGap = 1e-9, SmallGap = 0.02;
    private const int MaxFailures = 2;

    // A pattern is a failure unless it lowers the best objective by this share.
    private const double ClearGain = 1e-4;

    private readonly Problem problem;
    private readonly Plateaus plateaus;
    private readonly TreeMultipliers flows;
    private readonly Certifier certifier;
    private readonly double[] point, estimate, bestPoint, bestEstimate;
    private readonly bool isConvex, canSolve;
    private double bestValue;
    private int failures;

    private PatternSolver(Problem problem, TieGraph graph, Tolerance tolerance)
    {
        this.problem = problem;
        plateaus = new Plateaus(problem, graph);
        flows = new TreeMultipliers(problem, graph);
        certifier = new Certifier(problem, tolerance);
        point = new double[problem.Size];
        bestPoint = new double[problem.Size];
        estimate = new double[problem.RowCount];
        bestEstimate = new double[problem.RowCount];
        isConvex = problem.Couplings.All(coupling => coupling.Outer.IsConvex);
        canSolve = graph.IsComplete && problem.Simple.IsSeparable && problem.Opaque.IsEmpty;
    }

    public override ReadOnlySpan<double> Multipliers => estimate;

    /// <summary>Null if the problem has another form.</summary>
    public static PatternSolver? For(Problem problem, Tolerance tolerance) =>
        TieGraph.Of(problem) is { } graph ? new PatternSolver(problem, graph, tolerance) : null;

    /// <summary>Begins afresh, with the plateaus of x as the first candidate, so a good start is not lost.</summary>
    public void Start(ReadOnlySpan<double> x)
    {
        bestValue = double.PositiveInfinity;
        failures = 0;
        if (!canSolve || isConvex || Vec.MaxAbs(x) == 0)
            return;
        foreach (Coupling coupling in problem.Couplings)
            coupling.Map.Apply(x, coupling.Rows(bestEstimate));
        estimate.AsSpan().Clear();
        Consider(x, bestEstimate);
    }

    /// <summary>Makes the plateaus of z exactly flat in an x that is within the tolerance of that.</summary>
    public void Flatten(Span<double> x, ReadOnlySpan<double> z) => plateaus.Flatten(x, z);

    /// <summary>
    /// Solves on the pattern of z. Replaces x and y, and returns true, once there is a certified point that a later
    /// pattern is unlikely to beat.
    /// </summary>
    public bool TryFinish(Span<double> x, ReadOnlySpan<double> z, Span<double> y, double relativeGap)
    {
        if (!canSolve)
            return false;
        y.CopyTo(estimate);
        failures = Consider(x, z) ? 0 : failures + 1;
        bool isPatternFinal = relativeGap <= NegligibleGap || (failures >= MaxFailures && relativeGap <= SmallGap);
        if (double.IsInfinity(bestValue) || !(isConvex || isPatternFinal))
            return false;
        bestPoint.CopyTo(x);
        bestEstimate.CopyTo(y);
        return true;
    }

    /// <summary>True if the pattern gives a certified point that is clearly the best so far.</summary>
    private bool Consider(ReadOnlySpan<double> x, ReadOnlySpan<double> z)
    {
        x.CopyTo(point);
        plateaus.Solve(point, z);
        flows.Recover(point, estimate);
        Certificate certificate = certifier.Evaluate(point, this);
        double gain = bestValue - certificate.Objective;
        if (!certificate.Passes || !(gain > 0))
            return false;
        bestValue = certificate.Objective;
        point.CopyTo(bestPoint, 0);
        estimate.CopyTo(bestEstimate, 0);
        return gain > ClearGain * Math.Abs(bestValue);
    }
}
