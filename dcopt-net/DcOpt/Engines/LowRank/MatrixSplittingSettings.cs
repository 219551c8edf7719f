namespace DcOpt;

/// <summary>The tuning constants of <see cref="MatrixSplitting"/>.</summary>
internal static class MatrixSplittingSettings
{
    /// <summary>The steps of a typical solve.</summary>
    public const double TypicalEvaluations = 100;

    /// <summary>The relative accuracy of the Lipschitz constant that limits the step.</summary>
    public const double LipschitzAccuracy = 1e-2;

    /// <summary>The first step moves a typical entry by this multiple of its size.</summary>
    public const double FirstStepSize = 2;

    /// <summary>The step changes by this factor.</summary>
    public const double StepFactor = 1.8;

    /// <summary>It falls in so many iterations at the start, whatever they show.</summary>
    public const int FirstFalls = 4;

    /// <summary>It falls if the multipliers move by more than this multiple of the move of the copies.</summary>
    public const double FallingRatio = 0.85;

    /// <summary>It rises if the copies move by more than this multiple of the move of the multipliers.</summary>
    public const double RisingRatio = 2;

    /// <summary>
    /// It stops falling at this share of the first, since rounding divided by it spoils the multipliers.
    /// </summary>
    public const double LeastStepShare = 1e-5;

    /// <summary>Under convexity it is lifted whenever the move has not halved in so many iterations.</summary>
    public const int StepsToLift = 100;

    /// <summary>It is lifted by this factor.</summary>
    public const double LiftFactor = 4;

    /// <summary>The step of a ρ-weakly convex penalty is at most this over ρ.</summary>
    public const double ConcaveStep = 0.2;

    /// <summary>The convex relaxation ends once the move is below this share of x.</summary>
    public const double RelaxedAccuracy = 0.01;

    /// <summary>Acceleration begins when an adaptive step has stood for so many iterations.</summary>
    public const int AgeToAccelerate = 2;

    /// <summary>With a fixed step, it gives up when the move has not halved in this many iterations.</summary>
    public const int StepsToHalve = 25;

    /// <summary>The same with an adaptive step, which leaves a successor little to gain.</summary>
    public const int AdaptiveStepsToHalve = 1000;

    /// <summary>A move that is this many times the last one restarts the acceleration.</summary>
    public const double MaxGrowth = 1.5;

    /// <summary>A certificate costs several steps, so the first waits for a move of this share of tol·x.</summary>
    public const double FirstTargetShare = 1e-3;

    /// <summary>With an adaptive step it also waits for a residual of this share of tol times the slope.</summary>
    public const double FirstSlopeShare = 0.1;

    /// <summary>The proximal gradient steps that find the minimiser without a sparsity limit.</summary>
    public const int StepsWithoutLimit = 30;

    /// <summary>That minimiser nearly meets the limit if it is within this share of its norm.</summary>
    public const double NearlySparse = 0.05;
}
