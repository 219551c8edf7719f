namespace DcOpt;

/// <summary>
/// Basis pursuit denoising, ‖Ax − b‖ ≤ σ, by finding the ρ whose solution has that misfit (van den Berg and Friedlander
/// 2008). While the support stays, the squared misfit is linear in 1/ρ², so secant steps in that soon become exact.
/// </summary>
internal sealed class BallPursuit(Problem problem, Request request, Func<Problem, Method> createSolver)
    : Pursuit(problem, request, createSolver, evensRows: false)
{
    // One step changes 1/ρ² by at most this factor.
    private const double MostChange = 100;

    // Beyond this 1/ρ², in units of the first, the ball is taken to be inactive, and below that out of reach.
    private const double MostSlack = 1e8, LeastSlack = 1e-14;

    private readonly double radius = ((IGroupBalls)problem.Couplings[0].Term).Radius;

    // 1/ρ² and the squared misfit after the last solve.
    private double lastSlack, lastSquare;

    public override bool HasGivenUp => base.HasGivenUp || Slack is not (> LeastSlack and < MostSlack);

    protected override bool ShiftsSolves => false;

    private double Slack => 1 / (Stiffness * Stiffness);

    public static Assessment Assess(Structure structure) => Assess(
        structure,
        rows => rows.Term is IGroupBalls { Radius: > 0, Groups: { Count: 1 } groups } && groups.Cover(rows.Size));

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        lastSlack = lastSquare = 0;
    }

    protected override double Adapt(double misfit, double lastGap)
    {
        double slack = Slack, square = misfit * misfit;
        double rate = (square - lastSquare) / (slack - lastSlack);
        double next = slack + (radius * radius - square) / (rate > 0 && double.IsFinite(rate) ? rate : square / slack);
        (lastSlack, lastSquare) = (slack, square);
        Stiffness = 1 / Math.Sqrt(Vec.Clip(next, slack / MostChange, slack * MostChange));
        return Math.Abs(misfit - radius) / TargetSize;
    }
}
