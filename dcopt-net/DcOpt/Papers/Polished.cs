namespace DcOpt;

/// <summary>
/// A smoothing method, then the augmented Lagrangian from its last point and multipliers. Smoothing alone nears the
/// constraints only as fast as it loses its conditioning, so it seldom meets a certificate.
/// </summary>
internal sealed class Polished(Method smoothing, Problem problem, Tolerance tolerance) : Method(problem.Size)
{
    private readonly Method finish = problem.Couplings.Length > 0 ? new AugmentedLagrangian(problem, tolerance) { FirstPenalty = 100 } : Engine.For(problem, tolerance);
    private bool isFinishing;

    public override ReadOnlySpan<double> Multipliers => Active.Multipliers;

    public override int Patience => Active.Patience;

    private Method Active => isFinishing ? finish : smoothing;

    public static Method Unless(Method smoothing, Problem problem, MethodSettings settings) =>
        (settings.Count("polish", 0) ?? (settings.FollowsPaper ? 0 : 1)) == 0 ? smoothing : new Polished(smoothing, problem, settings.Tolerance);

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        smoothing.Start(x0);
        isFinishing = false;
    }

    public override Progress Step()
    {
        Progress progress = Active.Step();
        Follow(Active);
        if (isFinishing || progress is not (Progress.ScheduleEnded or Progress.Stalled))
            return progress;
        finish.Start(X);
        finish.WarmStart(smoothing.Multipliers);
        isFinishing = true;
        return Progress.Moved;
    }

    public override void Tighten(in Certificate certificate) => Active.Tighten(certificate);
}
