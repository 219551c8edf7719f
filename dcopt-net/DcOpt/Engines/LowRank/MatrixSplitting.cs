namespace DcOpt;

/// <summary>
/// Three-operator splitting (Davis and Yin 2017) with Anderson acceleration, for f + P + Q. It needs one prox of each
/// for a step, where an inner solve needs many, and that decides when a prox is a matrix decomposition. Without
/// convexity it may not converge, so it gives up as soon as it slows down.
/// </summary>
internal sealed class MatrixSplitting(Problem problem, Request request) : Method(problem.Size)
{
    private readonly Tolerance tolerance = request.Tolerance!.Value;
    private readonly Anderson anderson = new(problem.Size);
    private readonly double[] z = new double[problem.Size], inSecond = new double[problem.Size];
    private readonly double[] move = new double[problem.Size], multipliers = new double[problem.Size];
    private ProxPart second = problem.Couplings[0].Outer;
    private double step, shortestMove, lastMove;
    private int sinceHalved;
    private bool hasGivenUp;

    /// <summary>Those of a failure are worth passing on only under convexity.</summary>
    public override ReadOnlySpan<double> Multipliers =>
        !hasGivenUp || (problem.Simple.IsConvex && second.IsConvex && double.IsFinite(lastMove)) ? multipliers : [];

    public override bool HasGivenUp => hasGivenUp;

    public static Assessment Assess(Structure structure) => structure switch
    {
        { HasBlackBox: true } or { HasSubtracted: true } or { CallsBack: true } or { IsDistance: false } =>
            Assessment.Refused("the objective is no squared distance"),
        { HasSecondSet: false } => Assessment.Refused("there are not two proxes"),
        { IsMatrix: false } or { IsProxSeparable: true } => Assessment.Refused("inner solves are as cheap"),
        _ => Assessment.Evaluations(Settings.TypicalEvaluations, structure),
    };

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(z);
        anderson.Clear();
        step = 1 / problem.Smooth.Lipschitz(Settings.LipschitzAccuracy);
        shortestMove = lastMove = double.PositiveInfinity;
        sinceHalved = 0;
        hasGivenUp = !double.IsFinite(step) || (problem.Couplings[0].Support is not null && !TryFreezeSupport());
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers) => Vec.Step(X, step, multipliers, z);

    public override Progress Step()
    {
        second.Prox(z, step, inSecond);
        Vec.Subtract(z, inSecond, multipliers);
        Vec.Scale(1 / step, multipliers);

        problem.Smooth.Gradient(inSecond, move);
        Vec.AddScaled(1, multipliers, move);
        Vec.Step(inSecond, -step, move, move);
        problem.Simple.Prox(move, step, X);

        Vec.Subtract(X, inSecond, move);
        double residual = Vec.MaxAbs(move) / step;
        Advance();
        if (double.IsInfinity(Target))
            Target = tolerance.Absolute ?? tolerance.Relative * Settings.FirstTargetShare * Vec.MaxAbs(X) / step;
        if (hasGivenUp && !Vec.IsFinite(X))
            problem.Simple.Enter(X = new double[z.Length]);
        return Report(residual);
    }

    /// <summary>Moves z, and gives up if the moves no longer shrink.</summary>
    private void Advance()
    {
        double length = Vec.Norm(move);
        if (length > Settings.MaxGrowth * lastMove)
            anderson.Clear();
        anderson.Advance(z, move);
        lastMove = length;
        sinceHalved++;
        if (length <= shortestMove / 2)
            (shortestMove, sinceHalved) = (length, 0);
        hasGivenUp = sinceHalved >= Settings.StepsToHalve || !double.IsFinite(length);
    }

    /// <summary>If the minimiser without the sparsity limit nearly meets it, its support is the one to keep.</summary>
    private bool TryFreezeSupport()
    {
        bool isOneStepExact = !double.IsNaN(problem.Smooth.UniformCurvature);
        for (int round = 0; round < (isOneStepExact ? 1 : Settings.StepsWithoutLimit); round++)
        {
            problem.Smooth.Gradient(z, move);
            Vec.Step(z, -step, move, move);
            problem.Simple.Prox(move, step, z);
        }

        var support = new SupportBox((ICardinalityLimit)problem.Couplings[0].Term, null);
        support.Settle(z, null);
        support.Box.Clip(z, move);
        if (!(Vec.SquaredDistance(z, move) <= Settings.NearlySparse * Settings.NearlySparse * Vec.Dot(z, z)))
            return false;
        if (problem.Simple.IsSet)
        {
            problem.Simple.Prox(move, step, inSecond);
            support.Settle(inSecond, problem.Simple);
        }

        second = new ProxPart(z.Length, support.Box);
        return true;
    }

    private static class Settings
    {
        /// <summary>The steps of a typical solve.</summary>
        public const double TypicalEvaluations = 100;

        /// <summary>The relative accuracy of the Lipschitz constant that sets the step.</summary>
        public const double LipschitzAccuracy = 1e-2;

        /// <summary>It gives up when the move has not halved in this many steps.</summary>
        public const int StepsToHalve = 25;

        /// <summary>A move that is this many times the last one restarts the acceleration.</summary>
        public const double MaxGrowth = 1.5;

        /// <summary>A certificate costs several steps, so the first waits for this share of the tolerance.</summary>
        public const double FirstTargetShare = 1e-3;

        /// <summary>The proximal gradient steps that find the minimiser without a sparsity limit.</summary>
        public const int StepsWithoutLimit = 30;

        /// <summary>That minimiser nearly meets the limit if it is within this share of its norm.</summary>
        public const double NearlySparse = 0.05;
    }
}
