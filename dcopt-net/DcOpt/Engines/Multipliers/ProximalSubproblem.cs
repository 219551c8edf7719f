using static DcOpt.MultiplierSettings;

namespace DcOpt;

/// <summary>The augmented Lagrangian plus a proximal term, and how accurately each step minimises it.</summary>
internal sealed class ProximalSubproblem
{
    private readonly Problem problem;
    private readonly PenaltyScales scales;
    private readonly ProximalTerm proximalTerm;
    private readonly double[] measuredAt;

    // The proximal weight, as a share of the objective's curvature.
    private double damping;

    // NaN until the first residual has given a scale.
    private double target;
    private double measuredValue, firstCurvature, startResidual;

    public ProximalSubproblem(Problem problem, PenaltyScales scales, Func<Problem, Envelope, Method> createSolver)
    {
        (this.problem, this.scales) = (problem, scales);
        proximalTerm = new(problem.Size);
        Problem anchored = problem.With(proximalTerm, keepSubtracted: true);
        Lagrangian = new Envelope(anchored, anchored);
        Solver = createSolver(anchored, Lagrangian);
        Centre = new double[problem.Size];
        measuredAt = new double[problem.Size];
    }

    public Envelope Lagrangian { get; }

    public Method Solver { get; }

    /// <summary>The centre of the proximal term in the next solve, which also starts there.</summary>
    public double[] Centre { get; }

    /// <summary>Whether the last solve left the residual far larger than it found it.</summary>
    public bool HasRunAway => Solver.Residual > Inner.RunawayResidual * Math.Max(startResidual, scales.GradientSize);

    /// <summary>The residual of the last solve without the proximal term.</summary>
    public double Residual =>
        Solver.Residual + damping * scales.Curvature * Vec.MaxDistance(Solver.X, proximalTerm.Centre);

    public void Reset()
    {
        scales.Forget();
        MeasureScales();
        firstCurvature = scales.Curvature;
        damping = Damping.First;
        ForgetTarget();
    }

    public void ForgetTarget() => target = double.NaN;

    /// <summary>Whether f has lost so much of its curvature that multipliers found under it are worthless.</summary>
    public bool HasLeftSteepWall() =>
        !problem.Smooth.IsQuadratic && scales.Curvature < Scaling.Collapse * firstCurvature;

    /// <summary>
    /// Measures the scales again if the centre has gone far, and otherwise at most those of the rows.
    /// </summary>
    public void UpdateScales(int step, bool isConvex)
    {
        if (step is > 0 and < Scaling.MaxSteps && AreScalesStale())
            MeasureScales();
        else if (step == 1 || !isConvex)
            scales.MeasureRows(Centre);
    }

    /// <summary>Solves to its own target, or to the least one if that is larger.</summary>
    public Progress Solve(double leastTarget, int maxSteps)
    {
        Centre.CopyTo(proximalTerm.Centre, 0);
        proximalTerm.Slope.AsSpan().Clear();
        problem.ProximalTerm?.AddGradient(Centre, proximalTerm.Slope);
        proximalTerm.Curvature = damping * scales.Curvature + (problem.ProximalTerm?.Curvature ?? 0);
        Solver.Start(Centre);
        startResidual = double.IsFinite(Solver.Residual) ? Solver.Residual : double.PositiveInfinity;
        if (double.IsNaN(target))
            target = Inner.ForcingTerm * Math.Min(Solver.Residual, scales.GradientSize);
        return Solver.Run(Math.Max(target, leastTarget), maxSteps);
    }

    /// <summary>After a step of the multipliers: less damping, and an accuracy in proportion to that step.</summary>
    public void Advance(double dualMove)
    {
        damping /= Damping.Factor;
        LowerTarget(Math.Min(target / Inner.LeastFall, Inner.ForcingTerm * dualMove));
    }

    public void Dampen() => damping = Math.Max(Damping.Factor * damping, Damping.LeastAfterDivergence);

    /// <summary>Aims at what the certificate needs, but at no more while the gaps are further off.</summary>
    public void AimAt(in Certificate certificate, double outerResidual)
    {
        double excess = certificate.OptimalityExcess;
        double needed = excess > 0 ? Inner.ShareOfWanted * Solver.Residual / excess : 0;
        if (certificate.GapExcess <= 1)
            LowerTarget(Math.Min(needed, target));
        else
            target = Math.Max(target, Math.Min(needed, Inner.ShareOfWanted * outerResidual / certificate.GapExcess));
    }

    private void LowerTarget(double wanted) => target = Math.Max(wanted, Inner.LeastShareKept * target);

    private bool AreScalesStale()
    {
        if (Vec.MaxDistance(Centre, measuredAt) > Scaling.Move * Math.Min(Vec.MaxAbs(Centre), Vec.MaxAbs(measuredAt)))
            return true;

        // An exponential loses its curvature along with its value, over a short move.
        return !problem.Smooth.IsQuadratic
            && Math.Abs(measuredValue) > Scaling.Fall * Math.Abs(problem.Smooth.Value(Centre));
    }

    private void MeasureScales()
    {
        scales.Measure(Centre);
        Centre.CopyTo(measuredAt, 0);
        measuredValue = problem.Smooth.IsQuadratic ? 0 : problem.Smooth.Value(Centre);
    }
}
