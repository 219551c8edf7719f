namespace DcOpt;

/// <summary>
/// Minimises φ(u) + slopeᵀu + ½·curvature·‖u − centre‖², where φ is a problem without its g. That is one prox when
/// φ has nothing else, and otherwise a warm-started solve by the fastest engine.
/// </summary>
internal sealed class Subproblem
{
    /// <summary>The limit on the engine's steps in one solve.</summary>
    private const int MaxSteps = 5000;

    /// <summary>Without a target, the share of the gradient at the start to which the residual must fall.</summary>
    private const double FirstAccuracy = 1e-6;

    private readonly Problem problem;
    private readonly ProximalTerm proximalTerm;
    private readonly double[] point, scratch;
    private Method? engine;

    public Subproblem(Problem whole)
    {
        proximalTerm = new ProximalTerm(whole.Size);
        problem = whole.With(proximalTerm, keepSubtracted: false);
        point = new double[whole.Size];
        scratch = new double[whole.Size];
        double modulus = whole.Opaque.WeakConvexity();
        BlackBoxConcavity = double.IsFinite(modulus) ? modulus : 0;
    }

    public ReadOnlySpan<double> X => engine?.X ?? point;

    public ReadOnlySpan<double> Multipliers => engine is null ? [] : engine.Multipliers;

    /// <summary>The residual that the last solve was left with.</summary>
    public double Residual => engine?.Residual ?? 0;

    /// <summary>The curvature that makes the black boxes in φ convex; 0 if they are, or if that is unknown.</summary>
    public double BlackBoxConcavity { get; }

    /// <summary>Whether φ is a smooth function plus one prox, so that a proximal gradient step models it.</summary>
    public bool IsSmoothPlusProx => problem.Opaque.IsEmpty && problem.Couplings.Length == 0;

    /// <summary>The subproblem whose solution is the prox of a problem's g.</summary>
    public static Subproblem OfSubtracted(Problem problem)
    {
        var model = new Model(new Sum(problem.Subtracted.Parts), [], problem.Binding.Shape);
        return new(ProblemBuilder.Build(model, new(problem.Binding.Shape, null, problem.Binding.StartSize)));
    }

    /// <summary>Whether a solve ended in a way that ends the outer method too.</summary>
    public static bool HasFailed(Progress progress) =>
        progress is Progress.NonFinite or Progress.Unbounded or Progress.Infeasible;

    /// <summary>The engine's <see cref="Evidence.Aggregate"/>, which certifies the kinks of black boxes.</summary>
    public ReadOnlySpan<double> Aggregate(out double error)
    {
        error = 0;
        return engine is null ? [] : engine.Aggregate(out error);
    }

    /// <summary>An empty slope stands for zero, and an infinite target for a share of the first gradient.</summary>
    public Progress Solve(
        ReadOnlySpan<double> start,
        ReadOnlySpan<double> slope,
        double curvature,
        ReadOnlySpan<double> centre,
        double target)
    {
        proximalTerm.Slope.AsSpan().Clear();
        slope.CopyTo(proximalTerm.Slope);
        centre.CopyTo(proximalTerm.Centre);
        proximalTerm.Curvature = curvature;
        if (curvature > 0 && problem.Smooth.IsEmpty && IsSmoothPlusProx)
        {
            Vec.Step(centre, -1 / curvature, proximalTerm.Slope, scratch);
            problem.Simple.Prox(scratch, 1 / curvature, point);
            return Progress.Settled;
        }

        start.CopyTo(point);
        if (double.IsInfinity(target))
        {
            problem.Gradient(point, scratch);
            target = FirstAccuracy * Math.Max(Vec.MaxAbs(scratch), problem.Simple.TypicalSlope(1));
        }

        engine ??= Planner.Plan(problem, Request.Inner);
        engine.Start(point);
        return engine.Run(target, MaxSteps);
    }
}
