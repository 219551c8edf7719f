namespace DcOpt;

/// <summary>The settings of SDCAM and of NPG, which solves its stages (Liu, Pong and Takeda 2019).</summary>
internal sealed record SdcamSettings
{
    /// <summary>The values of section 5.1.</summary>
    public static SdcamSettings Paper { get; } = new() { IsScaleFree = false, Stages = 9, MaxStageSteps = 10_000 };

    /// <summary>Fewer and shorter stages, since the augmented Lagrangian finishes.</summary>
    public static SdcamSettings Default { get; } = new() { IsScaleFree = true, Stages = 5, MaxStageSteps = 2000 };

    /// <summary>
    /// Whether rescaling the objective or a row changes nothing: λ and ε are then relative to the problem's scales, c
    /// to the accepted L, the first L is measured, and the Barzilai-Borwein guess has no fixed limits.
    /// </summary>
    public required bool IsScaleFree { get; init; }

    /// <summary>c, the sufficient decrease in (46).</summary>
    public double C { get; init; } = 1e-4;

    /// <summary>τ, the factor on L after a failed trial.</summary>
    public double Tau { get; init; } = 2;

    /// <summary>M, how many earlier values a trial is compared with.</summary>
    public int Memory { get; init; } = 4;

    /// <summary>L_min, the least first guess of L.</summary>
    public double MinLipschitz { get; init; } = 1e-8;

    /// <summary>L_max, the largest.</summary>
    public double MaxLipschitz { get; init; } = 1e8;

    /// <summary>When scale-free, the share of L tried after a step without curvature, or first if P jumps.</summary>
    public double BoldShare { get; init; } = 0.25;

    /// <summary>λ in the first stage: one number, or one for each smoothed term.</summary>
    public Values Lambda0 { get; init; } = 0.1;

    /// <summary>The factor on λ from stage to stage.</summary>
    public double Shrink { get; init; } = 0.1;

    /// <summary>The caller's x_feas.</summary>
    public Values? Feasible { get; init; }

    /// <summary>ε in the first stage.</summary>
    public double Epsilon { get; init; } = 1e-5;

    /// <summary>The divisor of ε from stage to stage.</summary>
    public double EpsilonDecrease { get; init; } = 1.5;

    /// <summary>The most by which ε is divided in all.</summary>
    public double MaxEpsilonDecrease { get; init; } = 10;

    /// <summary>A relative change of the smoothed objective below this ends a stage too.</summary>
    public double FlatChange { get; init; } = 1e-12;

    /// <summary>The number of stages.</summary>
    public required int Stages { get; init; }

    /// <summary>The limit on the steps in a stage.</summary>
    public required int MaxStageSteps { get; init; }

    /// <summary>The full stages without progress that amount to a stall.</summary>
    public int PatienceInStages { get; init; } = 10;

    /// <summary>The settings of the mode that was asked for, with the caller's values.</summary>
    public static SdcamSettings For(MethodSettings options)
    {
        const double MaxTau = 1e6;
        const int MaxMemory = 10_000;
        SdcamSettings preset = options.FollowsPaper ? Paper : Default;
        Values lambda0 = options.Entries("lambda0") ?? preset.Lambda0;
        foreach (double lambda in lambda0)
            Require.Positive(lambda, nameof(lambda0));
        return preset with
        {
            C = options.Positive("c") ?? preset.C,
            Tau = options.Between("tau", 1, MaxTau) ?? preset.Tau,
            Memory = Math.Min(options.Count("memory", 0) ?? preset.Memory, MaxMemory),
            Lambda0 = lambda0.Span is [double only] ? only : lambda0,
            Shrink = options.Between("shrink", 0, 1) ?? preset.Shrink,
            Feasible = options.Entries("feasible"),
            Epsilon = options.Positive("epsilon") ?? preset.Epsilon,
            Stages = options.Count("stages", 1) ?? preset.Stages,
        };
    }
}
