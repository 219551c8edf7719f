namespace DcOpt;

/// <summary>The certificate of x0 as it stands, for a limit of no iterations.</summary>
internal static class GivenPoint
{
    // The outer steps of the solve that finds the multipliers.
    private const int MultiplierSteps = 60;

    /// <param name="problem">The problem.</param>
    /// <param name="certifier">Its certifier, whose last evaluation is that of the outcome.</param>
    /// <param name="x0">The caller's point.</param>
    /// <param name="inside">The nearest point in the domain of P, which the outcome holds.</param>
    /// <param name="duals">The multipliers; if empty, those of a solve from the point.</param>
    public static Outcome Certify(
        Problem problem, Certifier certifier, ReadOnlySpan<double> x0, double[] inside, ReadOnlySpan<double> duals)
    {
        Tolerance tolerance = certifier.Tolerance;
        Certificate certificate = certifier.Evaluate(inside, new StoredEvidence([.. duals]));
        bool lacksMultipliers = problem.RowCount > 0 && duals.IsEmpty;
        if (lacksMultipliers && certificate is { Passes: false, IsFinite: true, IsFeasible: true })
        {
            var driver = new Driver(problem, new(tolerance, MultiplierSteps));
            Outcome solved = driver.Run(Planner.Plan(problem, new(tolerance) { NeedsVerdict = true }), inside);
            certificate = certifier.Evaluate(inside, new StoredEvidence(solved.Converged ? solved.Duals : []));
        }

        double outside = Vec.MaxDistance(x0, inside);
        double allowed = tolerance.Absolute ?? tolerance.Relative * Tolerance.GapShare * Vec.MaxAbs(inside);
        certificate = certificate with
        {
            Objective = outside > 0 && !problem.CallsBack ? problem.Objective(x0) : certificate.Objective,
            Violation = Math.Max(certificate.Violation, outside),
            GapExcess = Math.Max(certificate.GapExcess, Certifier.Ratio(outside, allowed)),
        };
        SolveStatus failure = certificate.IsFinite ? SolveStatus.IterationLimit : SolveStatus.NonFinite;
        SolveStatus status = certificate.Passes ? SolveStatus.Converged : failure;
        return new(inside, [.. certifier.Multipliers], certificate, status)
        {
            // The caller's functions are never evaluated outside the bounds.
            SmoothGradient = outside > 0 && !problem.CallsBack ? null : [.. certifier.SmoothGradient],
        };
    }
}
