namespace DcOpt;

/// <summary>The nonmonotone proximal gradient method with majorisation: Algorithm 2 of Liu, Pong and Takeda (2019).</summary>
/// <param name="objective">h − g, with a subgradient of g in the gradient.</param>
/// <param name="simple">P.</param>
/// <param name="size">The number of variables.</param>
/// <param name="settings">The options.</param>
internal sealed class NonmonotoneProximalGradient(IObjective objective, ProxPart simple, int size, MethodSettings settings) : Method(size)
{
    private const double PaperLeast = 1e-8, PaperMost = 1e8;

    private readonly double c = settings.Positive("c") ?? 1e-4, tau = settings.Between("tau", 1, 1e6) ?? 2;
    private readonly double[] recent = new double[Math.Min(settings.Count("memory", 0) ?? 4, 10_000) + 1];
    private readonly Probes probes = new(size, simple.Box);
    private double[] next = new double[size], gradient = new double[size], nextGradient = new double[size];
    private double guess;
    private int steps;

    /// <summary>sᵀ(∇h(to) − ∇h(from)) for the step s, where the paper's Barzilai-Borwein step looks at h alone.</summary>
    public delegate double Bend(ReadOnlySpan<double> from, ReadOnlySpan<double> to, double squaredLength);

    public Bend? BendOfH { get; init; }

    /// <summary>The L with which the last step was accepted.</summary>
    public double Accepted { get; private set; }

    /// <summary>The Euclidean length of the last step.</summary>
    public double StepLength { get; private set; }

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        Value = objective.Gradient(X, gradient) + simple.Value(X);
        recent.AsSpan().Fill(Value);
        guess = settings.FollowsPaper || !double.IsFinite(Value) ? 1 : probes.FirstLipschitz(objective, X, gradient) / (simple.CanJump ? 4 : 1);
    }

    public override Progress Step()
    {
        if (!double.IsFinite(Value) || !Vec.IsFinite(gradient))
            return Progress.NonFinite;
        double ceiling = System.Numerics.Tensors.TensorPrimitives.Max<double>(recent), lipschitz = guess, value, squares, longest;
        for (; ; lipschitz *= tau)
        {
            if (double.IsInfinity(lipschitz) || SolveScope.ShouldStop())
                return Progress.Stalled;
            (value, squares, longest) = simple.Step(X, gradient, 1 / lipschitz, next);
            value += objective.Value(next);
            if (squares == 0 || value <= ceiling - c * (settings.FollowsPaper ? 1 : lipschitz) / 2 * squares + Rounding.Noise(ceiling))
                break;
        }

        double bend = Differentiate(squares);
        guess = settings.FollowsPaper ? Math.Clamp(squares > 0 ? bend / squares : 1, PaperLeast, PaperMost) : bend > 0 ? bend / squares : lipschitz / 4;
        guess = Math.Max(guess, 1e-200);
        Accept(ref next);
        (Value, Accepted, StepLength, recent[steps++ % recent.Length]) = (value, lipschitz, Math.Sqrt(squares), value);
        Progress progress = Report(lipschitz * longest);
        return settings.IsShortStep(X, next) ? Progress.PaperRuleMet : progress;
    }

    /// <summary>Moves the gradient on to the accepted point, and returns the curvature along the step.</summary>
    private double Differentiate(double squares)
    {
        if (BendOfH is not null)
        {
            objective.Gradient(next, gradient);
            return BendOfH(X, next, squares);
        }

        objective.Gradient(next, nextGradient);
        (gradient, nextGradient) = (nextGradient, gradient);
        return Vec.DotOfChanges(X, next, nextGradient, gradient);
    }
}
