namespace DcOpt;

/// <summary>
/// Three-operator splitting (Davis and Yin 2017) with Anderson acceleration, for f + P + Q. It needs one prox of each
/// for a step, where an inner solve needs many, and that decides when a prox is a matrix decomposition. Without
/// convexity it may not converge, so as soon as it slows down the augmented Lagrangian takes over.
/// </summary>
internal sealed class Splitting(Problem problem, Tolerance? tolerance) : Method(problem.Size)
{
    private const int StepsToHalve = 25;
    private const double NearlySparse = 0.05;

    private readonly Anderson anderson = new(problem.Size);
    private readonly double[] z = new double[problem.Size], other = new double[problem.Size], work = new double[problem.Size], multipliers = new double[problem.Size];
    private ProxPart second = problem.Couplings[0].Outer;
    private AugmentedLagrangian? fallback;
    private double step, best, last;
    private int sinceHalved;
    private bool hasFallenBack;

    public override ReadOnlySpan<double> Multipliers => hasFallenBack ? fallback!.Multipliers : multipliers;

    public override int Patience => hasFallenBack ? fallback!.Patience : base.Patience;

    public static bool Fits(Problem problem) =>
        problem is { Couplings: [{ Map.IsIdentity: true, IsSet: true }], Opaque.IsEmpty: true, Subtracted.IsEmpty: true, Simple.IsSeparable: false, CallsBack: false }
        && problem.Binding.Shape.Rank == 2 && problem.Smooth.Parts.Any(part => part.Term is IDiagonalQuadratic { IsAffine: false })
        && problem.Smooth.Parts.All(part => part.Weight > 0 && part.Term is IDiagonalQuadratic);

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(z);
        anderson.Clear();
        (step, best, last, sinceHalved, hasFallenBack) = (1 / problem.Smooth.Lipschitz(1e-2), double.PositiveInfinity, double.PositiveInfinity, 0, false);
        if (!double.IsFinite(step) || (problem.Couplings[0].Support is not null && !TryFreezeSupport()))
            FallBack(warm: false);
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers)
    {
        if (hasFallenBack)
            fallback!.WarmStart(multipliers);
        else
            Vec.Step(X, step, multipliers, z);
    }

    public override Progress Step()
    {
        if (hasFallenBack)
        {
            Progress progress = fallback!.Step();
            Follow(fallback);
            return progress;
        }

        second.Prox(z, step, other);
        Vec.Subtract(z, other, multipliers);
        Vec.Scale(1 / step, multipliers);
        problem.Smooth.Gradient(other, work);
        Vec.AddScaled(1, multipliers, work);
        Vec.Step(other, -step, work, work);
        problem.Simple.Prox(work, step, X);
        Vec.Subtract(X, other, work);
        double length = Vec.Norm(work), residual = Vec.MaxAbs(work) / step;
        if (length > 1.5 * last)
            anderson.Clear();
        anderson.Advance(z, work);
        (last, sinceHalved, best) = length <= best / 2 ? (length, 0, length) : (length, sinceHalved + 1, best);

        // A certificate costs several steps, so the first waits until it may well pass.
        Target = double.IsInfinity(Target) ? tolerance?.Absolute ?? tolerance!.Value.Relative * 1e-3 * Vec.MaxAbs(X) / step : Target;
        if (sinceHalved >= StepsToHalve || !double.IsFinite(length))
            FallBack(warm: problem.Simple.IsConvex && second.IsConvex && double.IsFinite(length));
        return hasFallenBack ? Progress.Moved : Report(residual);
    }

    public override void Tighten(in Certificate certificate)
    {
        if (hasFallenBack)
            fallback!.Tighten(certificate);
        else
            base.Tighten(certificate);
    }

    /// <summary>If the minimiser without the sparsity limit nearly meets it, its support is the one to keep.</summary>
    private bool TryFreezeSupport()
    {
        Coupling limit = problem.Couplings[0];
        bool isExact = !double.IsNaN(problem.Smooth.UniformCurvature);
        for (int round = 0; round < (isExact ? 1 : 30); round++)
        {
            problem.Smooth.Gradient(z, work);
            Vec.Step(z, -step, work, work);
            problem.Simple.Prox(work, step, z);
        }

        var support = new SupportBox((ICardinalityLimit)limit.Term, null);
        support.Settle(z, null);
        support.Box.Clip(z, work);
        if (!(Vec.SquaredDistance(z, work) <= NearlySparse * NearlySparse * Vec.Dot(z, z)))
            return false;
        if (problem.Simple.IsSet)
        {
            problem.Simple.Prox(work, step, other);
            support.Settle(other, problem.Simple);
        }

        second = new ProxPart(z.Length, support.Box);
        return true;
    }

    private void FallBack(bool warm)
    {
        if (!Vec.IsFinite(X))
            problem.Simple.Enter(X = new double[z.Length]);
        (fallback ??= new AugmentedLagrangian(problem, tolerance)).Start(X);
        if (warm)
            fallback.WarmStart(multipliers);
        hasFallenBack = true;
    }
}
