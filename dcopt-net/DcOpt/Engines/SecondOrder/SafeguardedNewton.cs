namespace DcOpt;

/// <summary>
/// Newton steps, and one first-order step where they end. That can pass a kink of g, or make a jump of a nonconvex
/// prox, which no Newton model sees.
/// </summary>
/// <param name="newton">The Newton method.</param>
/// <param name="firstOrder">A first-order method on the same function.</param>
/// <param name="mayJump">Whether to look for a jump where the Newton steps have settled.</param>
internal sealed class SafeguardedNewton(Method newton, Method firstOrder, bool mayJump) : Delegating(newton.X.Length)
{
    private const int MaxFirstOrderSteps = 3;

    // The share of the value that such a step must gain.
    private const double LeastGain = 1e-11;

    private int firstOrderSteps;

    protected override Method Active => newton;

    public override void Start(ReadOnlySpan<double> x0)
    {
        firstOrderSteps = 0;
        newton.Start(x0);
        Follow(newton);
    }

    public override Progress Step()
    {
        Progress progress = StepActive();
        Follow(newton);
        bool mayMissAMove = progress == Progress.Stalled || (progress == Progress.Settled && mayJump);
        bool hasMoved = mayMissAMove && firstOrderSteps++ < MaxFirstOrderSteps && TryFirstOrderStep();
        return hasMoved ? Progress.Moved : progress;
    }

    private bool TryFirstOrderStep()
    {
        firstOrder.Start(X);
        firstOrder.Target = Target;
        firstOrder.Step();
        if (!(firstOrder.Value < Value - LeastGain * Math.Abs(Value)))
            return false;
        newton.Start(firstOrder.X);
        Follow(newton);
        return true;
    }
}
