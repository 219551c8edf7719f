using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// The nonmonotone proximal gradient method with majorisation: Algorithm 2 of Liu, Pong and Takeda (2019).
/// </summary>
/// <param name="objective">h − g, with a subgradient of g in the gradient.</param>
/// <param name="simple">P.</param>
/// <param name="size">The number of variables.</param>
/// <param name="settings">The settings.</param>
internal sealed class NonmonotoneProximalGradient(
    IObjective objective, ProxPart simple, int size, SdcamSettings settings) : Method(size)
{
    /// <summary>Keeps the step 1/L finite.</summary>
    private const double TiniestLipschitz = 1e-200;

    private readonly double[] recentValues = new double[settings.Memory + 1];
    private readonly Probes probes = new(size, simple.Box);
    private double[] next = new double[size], gradient = new double[size], nextGradient = new double[size];
    private double guess;
    private int steps;

    /// <summary>sᵀ(∇h(to) − ∇h(from)) for the step s.</summary>
    public delegate double CurvatureAlong(ReadOnlySpan<double> from, ReadOnlySpan<double> to, double squaredLength);

    /// <summary>Set for a Barzilai-Borwein guess that looks at h alone, as in section 5.1, and not at h − g.</summary>
    public CurvatureAlong? CurvatureOfH { get; init; }

    /// <summary>The options that hold the paper's stopping rule; null inside another method.</summary>
    public MethodSettings? Stopping { get; init; }

    /// <summary>The L with which the last step was accepted.</summary>
    public double AcceptedLipschitz { get; private set; }

    /// <summary>The Euclidean length of the last step.</summary>
    public double StepLength { get; private set; }

    /// <summary>NPG as a method of its own.</summary>
    public static NonmonotoneProximalGradient For(Problem problem, MethodSettings options) =>
        new(problem, problem.Simple, problem.Size, SdcamSettings.For(options)) { Stopping = options };

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        Value = objective.Gradient(X, gradient) + simple.Value(X);
        recentValues.AsSpan().Fill(Value);
        guess = 1;
        if (settings.IsScaleFree && double.IsFinite(Value))
            guess = probes.FirstLipschitz(objective, X, gradient) * (simple.CanJump ? settings.BoldShare : 1);
    }

    public override Progress Step()
    {
        if (!double.IsFinite(Value) || !Vec.IsFinite(gradient))
            return Progress.NonFinite;

        // Step 1: raise L until (46) holds.
        double ceiling = TensorPrimitives.Max<double>(recentValues);
        double lipschitz = guess;
        double value, squaredLength, longest;
        while (true)
        {
            if (double.IsInfinity(lipschitz) || SolveScope.ShouldStop())
                return Progress.Stalled;
            (value, squaredLength, longest) = simple.Step(X, gradient, 1 / lipschitz, next);
            value += objective.Value(next);
            double decrease = settings.C * (settings.IsScaleFree ? lipschitz : 1) / 2 * squaredLength;
            if (squaredLength == 0 || value <= ceiling - decrease + Rounding.Noise(ceiling))
                break;
            lipschitz *= settings.Tau;
        }

        // Step 2.
        AcceptedLipschitz = lipschitz;
        StepLength = Math.Sqrt(squaredLength);
        guess = BarzilaiBorwein(UpdateGradient(squaredLength), squaredLength);
        Accept(ref next);
        Value = recentValues[steps++ % recentValues.Length] = value;
        Progress progress = Report(lipschitz * longest);
        return Stopping?.IsShortStep(X, next) == true ? Progress.PaperRuleMet : progress;
    }

    /// <summary>Moves the gradient on to the accepted point; returns sᵀy for the step s and its change y.</summary>
    private double UpdateGradient(double squaredLength)
    {
        if (CurvatureOfH is not null)
        {
            objective.Gradient(next, gradient);
            return CurvatureOfH(X, next, squaredLength);
        }

        objective.Gradient(next, nextGradient);
        (gradient, nextGradient) = (nextGradient, gradient);
        return Vec.DotOfChanges(X, next, nextGradient, gradient);
    }

    /// <summary>The first L of the next step, sᵀy/sᵀs with its safeguards.</summary>
    private double BarzilaiBorwein(double product, double squaredLength)
    {
        double quotient = product / squaredLength;
        if (settings.IsScaleFree)
            return Math.Max(product > 0 ? quotient : settings.BoldShare * AcceptedLipschitz, TiniestLipschitz);
        return Math.Clamp(squaredLength > 0 ? quotient : 1, settings.MinLipschitz, settings.MaxLipschitz);
    }
}
