namespace DcOpt;

/// <summary>
/// Says when a run should pass to the engine for kinks. The test for a kink costs evaluations, so it waits until the
/// method has failed, or until its own evaluations have shown enough signs of one.
/// </summary>
internal sealed class KinkHandOver(Problem problem, Tolerance tolerance)
{
    // The signs that lead to the first test. After a test that finds nothing, this many times more are needed.
    private const int FirstSigns = 8, SignGrowth = 4;

    // From so many gradients on, x is stuck if it moves by less than this share while their number doubles.
    private const int FirstLook = 1000;
    private const double Stuck = 1e-5;

    // From so many on, a test at each doubling costs next to nothing, as it always does without the caller's code.
    private const int LongRun = 16_000;

    // After a failure the test looks along so many lines.
    private const int LinesAfterFailure = 2;

    // Cutting planes that have taken so many gradients mostly crawl on for long: alone, and within multipliers.
    private const int MostCuts = 600, MostCutsInMultipliers = 3000;

    // Their success is in doubt if the residual times x exceeds so many tolerances of the objective.
    private const double DoubtfulWorth = 100;

    private readonly bool mayHaveKinks = KinkTest.Applies(problem);
    private double signsNeeded = FirstSigns;
    private long gradientsAtStart, nextLook;
    private double[] lastLook = [];

    public Method Engine => field ??= Planner.AtKinks(problem, tolerance);

    /// <summary>Whether the engine for kinks takes every run from now on.</summary>
    public bool HasHappened => problem.Binding.HasKinks;

    private SignsOfKinks Signs => problem.Binding.SignsOfKinks;

    private KinkTest Test => field ??= new(problem);

    /// <summary>Null for a problem that has no need of it, or that the engine cannot take.</summary>
    public static KinkHandOver? For(Problem problem, Tolerance tolerance) =>
        (KinkTest.Applies(problem) || !problem.Opaque.IsEmpty) && Structure.HasSubgradientsThroughout(problem)
            ? new(problem, tolerance)
            : null;

    /// <summary>Called when a run begins.</summary>
    public void Start()
    {
        gradientsAtStart = problem.Binding.Gradients;
        nextLook = FirstLook;
    }

    /// <summary>Called after each step of another method.</summary>
    public bool IsDue(double[] x)
    {
        long gradients = problem.Binding.Gradients - gradientsAtStart;
        if (!problem.Opaque.IsEmpty && gradients > (problem.Couplings.Length > 0 ? MostCutsInMultipliers : MostCuts))
            return problem.Binding.HasKinks = true;
        if (!mayHaveKinks || !Vec.IsFinite(x))
            return false;
        if (Signs.Count < signsNeeded)
            return problem.Binding.HasKinks = IsLookDue(x, gradients) && Test.FindsKink(x);
        signsNeeded = SignGrowth * Signs.Count;

        // The last suspect step may run along the kink, and a long run can afford another line.
        bool isFound = Test.FindsKink(Signs.LastStep.From, Signs.LastStep.To);
        return problem.Binding.HasKinks = isFound || (gradients >= FirstLook && Test.FindsKink(x));
    }

    /// <summary>Called at the end of a run of another method.</summary>
    public bool IsDue(Outcome outcome)
    {
        if (!outcome.Certificate.IsFinite || outcome.Status is not (SolveStatus.Stalled or SolveStatus.Infeasible))
            return false;
        bool isFound = HasHappened || outcome.IsAtKink
            || (!problem.Opaque.IsEmpty && outcome.Status == SolveStatus.Stalled);
        for (int line = 0; line < LinesAfterFailure && mayHaveKinks && !isFound; line++)
            isFound = Test.FindsKink(outcome.X);
        if (!isFound && Signs.Count >= 1)
            isFound = Test.FindsKink(Signs.LastStep.From, Signs.LastStep.To);
        return problem.Binding.HasKinks = isFound;
    }

    /// <summary>
    /// Cutting planes are certified against the slopes that cancel, and steep ones may hide a slope along the kinks.
    /// This says whether what they have left would show in the objective.
    /// </summary>
    public bool Doubts(Outcome outcome, double gradientSize)
    {
        if (!outcome.Converged || problem.Opaque.IsEmpty || tolerance.Absolute is not null)
            return false;
        double left = outcome.Certificate.Optimality / tolerance.Relative;
        return left > Tolerance.MostTightening * gradientSize
            && left * Vec.MaxAbs(outcome.X) > DoubtfulWorth * Math.Abs(outcome.Certificate.Objective);
    }

    /// <summary>
    /// A step size may also collapse at a kink, after which the steps are too short to show anything.
    /// </summary>
    private bool IsLookDue(double[] x, long gradients)
    {
        if (gradients < nextLook)
            return false;
        nextLook = 2 * gradients;
        bool isStuck = lastLook.Length > 0 && Vec.MaxDistance(x, lastLook) <= Stuck * Vec.MaxAbs(x);
        Vec.Grow(ref lastLook, x.Length);
        x.CopyTo(lastLook, 0);
        return isStuck || !problem.CallsBack || gradients >= LongRun;
    }
}
