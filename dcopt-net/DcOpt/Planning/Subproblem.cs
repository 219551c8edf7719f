namespace DcOpt;

/// <summary>
/// Minimises φ(u) + slopeᵀu + ½·curvature·‖u − centre‖², where φ is a problem without its g. That is one prox when
/// φ has nothing else, and otherwise a warm-started solve by the fastest engine.
/// </summary>
internal sealed class Subproblem
{
    private const int MaxSteps = 5000;

    private readonly Problem problem;
    private readonly Tilt tilt;
    private readonly double[] landing, forward;
    private Method? engine;

    public Subproblem(Problem whole)
    {
        tilt = new Tilt(whole.Size);
        problem = whole.With(tilt, keepSubtracted: false);
        (landing, forward) = (new double[whole.Size], new double[whole.Size]);
    }

    public ReadOnlySpan<double> X => engine?.X ?? landing;

    public ReadOnlySpan<double> Multipliers => engine is null ? [] : engine.Multipliers;

    /// <summary>The residual that the last solve was left with.</summary>
    public double Residual => engine?.Residual ?? 0;

    /// <summary>The subproblem whose solution is the prox of a problem's g.</summary>
    public static Subproblem OfSubtracted(Problem problem)
    {
        var model = new Model(new Sum(problem.Subtracted.Parts), [], problem.Binding.Shape);
        return new(ProblemBuilder.Build(model, new(problem.Binding.Shape, null, problem.Binding.StartSize)));
    }

    /// <summary>An empty slope stands for zero. An infinite target asks for a millionth of the gradient at the start.</summary>
    public Progress Solve(ReadOnlySpan<double> start, ReadOnlySpan<double> slope, double curvature, ReadOnlySpan<double> centre, double target)
    {
        tilt.Slope.AsSpan().Clear();
        slope.CopyTo(tilt.Slope);
        centre.CopyTo(tilt.Centre);
        tilt.Curvature = curvature;
        if (curvature > 0 && problem.Smooth.IsEmpty && problem.Opaque.IsEmpty && problem.Couplings.Length == 0)
        {
            Vec.Step(centre, -1 / curvature, tilt.Slope, forward);
            problem.Simple.Prox(forward, 1 / curvature, landing);
            return Progress.Settled;
        }

        start.CopyTo(landing);
        if (double.IsInfinity(target))
        {
            problem.Gradient(landing, forward);
            target = 1e-6 * Math.Max(Vec.MaxAbs(forward), problem.Simple.TypicalSlope(1));
        }

        (engine ??= Engine.For(problem, null)).Start(landing);
        return engine.Run(target, MaxSteps);
    }
}
