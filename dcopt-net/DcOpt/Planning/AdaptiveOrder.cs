namespace DcOpt;

/// <summary>
/// Quasi-Newton steps until they have cost as much as a Newton solve would, and Newton steps from then on. Easy
/// problems never pay for a factorisation, and ill-conditioned ones lose at most half their time.
/// </summary>
internal sealed class AdaptiveOrder : Method
{
    private const int MaxDenseOrder = 2500, MaxSecantOrder = 400;
    private const double NewtonStepsInASolve = 12;

    private readonly Problem problem;
    private readonly Envelope? envelope;
    private readonly Method firstOrder;
    private readonly double mostStepsInSolve;
    private Method active;
    private ProximalNewton? newton;
    private double stepsLeft;
    private int relapses, stepsInSolve;

    public AdaptiveOrder(Problem problem, Envelope? envelope)
        : base(problem.Size)
    {
        (this.problem, this.envelope) = (problem, envelope);
        active = firstOrder = envelope is not null && CondensedSteps.Pays(problem)
            ? new CondensedSteps(problem, envelope)
            : Engine.FirstOrder(envelope ?? (IObjective)problem, problem.Simple, problem.Size, isRestartedOften: envelope is not null || problem.ProximalTerm is not null);
        double n = problem.Size, work = problem.Work;
        bool exact = NewtonMatrix.HasSecondDerivatives(problem) && problem.Couplings.All(coupling => coupling.Outer.IsSeparable);
        bool fits = (problem.Simple.IsSeparable || (problem.Simple.IsConvex && n <= MaxSecantOrder))
            && (exact ? n <= MaxDenseOrder : envelope is not null && n <= MaxSecantOrder);
        double gramWork = problem.Couplings.Sum(coupling => Math.Min(coupling.Map.Work, 2.0 * coupling.Size * n)) * n / 16;
        double newtonWork = n * n * n / 8 + n * n * (problem.Simple.IsSeparable ? 20 : 200) + gramWork + 3 * work;
        stepsLeft = !fits ? double.PositiveInfinity : problem.CallsBack && n <= 100 && envelope is not null ? 0 : NewtonStepsInASolve * newtonWork / (work + 100 * n);

        // The method of multipliers needs several solves, so one that takes a quarter of the budget shows how it will end.
        mostStepsInSolve = envelope is null ? stepsLeft : stepsLeft / 4;
    }

    public override int Patience => active.Patience;

    public bool IsSecondOrder => active == newton;

    public override void Start(ReadOnlySpan<double> x0)
    {
        if (stepsLeft <= 0)
            active = newton ??= new ProximalNewton(problem, envelope, x0);
        (relapses, stepsInSolve) = (0, 0);
        active.Start(x0);
        Follow(active);
    }

    public override Progress Step()
    {
        active.Target = Target;
        Progress progress = active.Step();
        Follow(active);
        bool isStuck = progress == Progress.Stalled;
        if (IsSecondOrder && (isStuck || (progress == Progress.Settled && problem.Simple.CanJump)) && relapses++ < 3)
        {
            // A first-order step can pass a kink of g, or make a jump, that no Newton model sees.
            double before = Value;
            firstOrder.Start(X);
            firstOrder.Target = Target;
            firstOrder.Step();
            if (!(firstOrder.Value < before - 1e-11 * Math.Abs(before)))
                return progress;
            active.Start(firstOrder.X);
            Follow(active);
            return Progress.Moved;
        }

        if (IsSecondOrder || double.IsInfinity(stepsLeft) || (--stepsLeft > 0 && ++stepsInSolve < mostStepsInSolve && !isStuck) || !(isStuck || progress == Progress.Moved))
            return progress;
        stepsLeft = 0;
        Start(firstOrder.X);
        return Progress.Moved;
    }
}
