namespace DcOpt;

/// <summary>
/// Tells an unbounded or infeasible problem from a slow one. A method with a fixed step would take for ever to show
/// the first, and one without growing penalties never shows the second.
/// </summary>
internal sealed class Diagnosis(Problem problem, SolverOptions options)
{
    private double[] earlier = [], trial = [];
    private double earlierViolation;
    private bool hasAskedEngine;

    public void Start(ReadOnlySpan<double> x)
    {
        Vec.Grow(ref earlier, x.Length);
        x.CopyTo(earlier);
        earlierViolation = double.PositiveInfinity;
    }

    public Outcome? AtCheckpoint(ReadOnlySpan<double> x, in Certificate certificate)
    {
        bool grows = Vec.MaxAbs(x) > 1.3 * Vec.MaxAbs(earlier), staysOff = certificate.ViolationExcess > 100 && certificate.Violation > 0.7 * earlierViolation;
        Outcome? verdict = problem.IsConstrained ? (!options.FollowPaper && (staysOff || (grows && double.IsFinite(earlierViolation))) ? AskEngine(x) : null) : grows ? FollowRay(x, certificate.Objective) : null;
        x.CopyTo(earlier);
        earlierViolation = certificate.Violation;
        return verdict;
    }

    public Outcome? AtStall(Outcome outcome) => outcome.Certificate.ViolationExcess > 1 ? AskEngine(outcome.X) : null;

    private Outcome? AskEngine(ReadOnlySpan<double> x)
    {
        if (hasAskedEngine || options.Method == Algorithm.Auto)
            return null;
        hasAskedEngine = true;
        var driver = new Driver(problem, new SolverOptions { MaxIterations = 60 }, reports: false);
        Outcome outcome = driver.Run(Engine.For(problem, driver.Certifier.Tolerance), x);
        return outcome.Status is SolveStatus.Infeasible or SolveStatus.Unbounded ? outcome : null;
    }

    /// <summary>Goes on the way the iterates have been going, in ever longer strides, for as long as the objective falls.</summary>
    private Outcome? FollowRay(ReadOnlySpan<double> x, double value)
    {
        Vec.Grow(ref trial, x.Length);
        for (double length = 1; length < 1e40; length *= 10)
        {
            Momentum.Extrapolate(x, earlier, length, null, trial);
            problem.Simple.Enter(trial);
            double next = problem.Objective(trial);
            if (!(next < value))
                return null;
            value = next;
            if (double.IsNegativeInfinity(value) || Vec.MaxAbs(trial) > Method.Divergence * Math.Max(1, problem.Binding.StartSize))
                return new Outcome([.. trial], [], new Certifier(problem, options.Required).Evaluate(trial, new Evidence()), SolveStatus.Unbounded);
        }

        return null;
    }
}
