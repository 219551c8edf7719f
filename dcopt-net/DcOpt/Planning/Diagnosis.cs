namespace DcOpt;

/// <summary>
/// Tells an unbounded or infeasible problem from a slow one. A method with a fixed step would take for ever to show
/// the first, and one without growing penalties never shows the second.
/// </summary>
internal sealed class Diagnosis(Problem problem, RunSettings settings)
{
    // Between two checkpoints: the growth of x that is suspect, and the fall of the violation that is too slow.
    private const double SuspectGrowth = 1.3, SlowFall = 0.7;

    // A violation within this many tolerances is no sign of infeasibility.
    private const double ClearViolation = 100;

    // A far point that violates a row by more than this share of its scale has left the constraints.
    private const double RayViolation = 1e-3;

    // The engine for kinks refutes a success if within so many steps it gains so many tolerances.
    private const int ReviewSteps = 5000, RefutingGain = 100;

    public const string LevelsOff = "The objective levels off as some entries of x grow without limit. Add bounds.";

    private const string HiddenSlope = "The objective still falls along steep kinks. Use method 'auto'.";

    // Entries above the first share of the largest have run off. The objective is level if it changes by the second.
    private const double RunawayShare = 1e-6, LevelShare = 1e-12;

    private const int SecondOpinionSteps = 60;
    private const double StrideGrowth = 10, LongestStride = 1e40;

    // The point of the last checkpoint is the start, or the copy.
    private double[] earlier = [], copy = [], trial = [];
    private double earlierViolation;
    private bool hasAskedEngine;

    public void Start(double[] x0)
    {
        earlier = x0;
        earlierViolation = double.PositiveInfinity;
    }

    public Outcome? AtCheckpoint(ReadOnlySpan<double> x, in Certificate certificate)
    {
        bool grows = Vec.MaxAbs(x) > SuspectGrowth * Vec.MaxAbs(earlier);
        bool staysOff = certificate.ViolationExcess > ClearViolation
            && certificate.Violation > SlowFall * earlierViolation;
        bool isSuspect = staysOff || (grows && double.IsFinite(earlierViolation));
        Outcome? verdict = null;
        if (!problem.IsConstrained && grows)
            verdict = FollowRay(x, certificate.Objective);
        else if (problem.IsConstrained && !settings.FollowsPaper && isSuspect)
            verdict = AskEngine(x);
        Vec.Grow(ref copy, x.Length);
        x.CopyTo(copy);
        earlier = copy;
        earlierViolation = certificate.Violation;
        return verdict;
    }

    public Outcome? AtStall(Outcome outcome) => outcome.Certificate.ViolationExcess > 1 ? AskEngine(outcome.X) : null;

    /// <summary>
    /// Whether a point far from the start is lower by more than the start's value, or lower than halfway.
    /// </summary>
    public bool IsStillFalling(ReadOnlySpan<double> start, ReadOnlySpan<double> far)
    {
        double atStart = problem.Objective(start), atFar = problem.Objective(far);
        if (atFar >= atStart || !FollowsConstraints(far))
            return false;
        if (!(atFar >= -Math.Abs(atStart)))
            return true;
        Vec.Grow(ref trial, far.Length);
        Momentum.Extrapolate(far, start, -0.5, null, trial);
        return atFar <= problem.Objective(trial);
    }

    /// <summary>A named method's success on a black box, unless a slope that steep kinks hide refutes it.</summary>
    public Outcome Reviewed(Outcome outcome, double gradientSize)
    {
        KinkHandOver? kinks = problem.Opaque.IsEmpty ? null : KinkHandOver.For(problem, settings.Tolerance);
        if (kinks?.Doubts(outcome, gradientSize) != true)
            return outcome;
        Outcome second = new Driver(problem, new(settings.Tolerance, ReviewSteps)).Run(kinks.Engine, outcome.X);
        if (second.Status == SolveStatus.TimeLimit)
            return outcome with { Status = SolveStatus.TimeLimit };
        bool isRefuted = IsLower(second, outcome, RefutingGain);
        return isRefuted ? outcome with { Status = SolveStatus.Stalled, Note = HiddenSlope } : outcome;
    }

    /// <summary>Whether the second is feasible, and lower than the first by so many tolerances.</summary>
    public bool IsLower(Outcome second, Outcome first, double tolerances)
    {
        double objective = first.Certificate.Objective;
        double margin = tolerances * settings.Tolerance.Relative * Math.Abs(objective);
        return second.Certificate.IsFeasible && second.Certificate.Objective < objective - margin;
    }

    /// <summary>Whether the entries that ran off no longer matter, as when one particle has left the others.</summary>
    public bool HasLevelledOff(ReadOnlySpan<double> far)
    {
        Vec.Grow(ref trial, far.Length);
        double value = problem.Objective(far), runaway = RunawayShare * Vec.MaxAbs(far);
        for (int j = 0; j < far.Length; j++)
            trial[j] = Math.Abs(far[j]) > runaway ? far[j] / 2 : far[j];
        return Math.Abs(problem.Objective(trial) - value) < LevelShare * Math.Abs(value);
    }

    private bool FollowsConstraints(ReadOnlySpan<double> far)
    {
        foreach (Coupling coupling in problem.Couplings)
        {
            double[] rows = new double[coupling.Size], nearest = new double[coupling.Size];
            if (coupling.RelativeViolation(far, problem.Small(far), rows, nearest) > RayViolation)
                return false;
        }

        return true;
    }

    private Outcome? AskEngine(ReadOnlySpan<double> x)
    {
        if (hasAskedEngine || !settings.NeedsSecondOpinion)
            return null;
        hasAskedEngine = true;
        var tolerance = new Tolerance(Tolerance.Default);
        var driver = new Driver(problem, new(tolerance, SecondOpinionSteps));
        Outcome outcome = driver.Run(Planner.Plan(problem, new(tolerance) { NeedsVerdict = true }), x);
        return outcome.Status is SolveStatus.Infeasible or SolveStatus.Unbounded ? outcome : null;
    }

    /// <summary>Goes on the way the iterates have gone, in ever longer strides, while the objective falls.</summary>
    private Outcome? FollowRay(ReadOnlySpan<double> x, double value)
    {
        Vec.Grow(ref trial, x.Length);
        double limit = Method.Divergence * Math.Max(1, problem.Binding.StartSize);
        for (double length = 1; length < LongestStride; length *= StrideGrowth)
        {
            Momentum.Extrapolate(x, earlier, length, null, trial);
            problem.Simple.Enter(trial);
            double next = problem.Objective(trial);
            if (!(next < value))
                return null;
            value = next;
            if (!double.IsNegativeInfinity(value) && Vec.MaxAbs(trial) <= limit)
                continue;
            Certificate certificate = new Certifier(problem, settings.Tolerance).Evaluate(trial, new Evidence());
            return new Outcome([.. trial], [], certificate, SolveStatus.Unbounded);
        }

        return null;
    }
}
