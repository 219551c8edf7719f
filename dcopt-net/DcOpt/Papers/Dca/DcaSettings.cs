namespace DcOpt;

/// <summary>The settings of DCA, pDCA and pDCAe.</summary>
internal sealed record DcaSettings
{
    /// <summary>pDCAe with both restarts of Wen, Chen and Pong (2018).</summary>
    public static DcaSettings Paper { get; } = new() { RestartPeriod = 200, RestartsAdaptively = true };

    /// <summary>The papers' values need no change.</summary>
    public static DcaSettings Default => Paper;

    /// <summary>c, the weight of the proximal term of DCA.</summary>
    public double C { get; init; }

    /// <summary>The steps between fixed restarts of the extrapolation.</summary>
    public required int RestartPeriod { get; init; }

    /// <summary>Whether a step that turns back restarts the extrapolation too.</summary>
    public required bool RestartsAdaptively { get; init; }

    /// <summary>The share that is used of the largest extrapolation that a nonconvex f allows.</summary>
    public double ExtrapolationMargin { get; init; } = 0.99;

    /// <summary>A subproblem of DCA is solved to this share of the last residual.</summary>
    public double InnerShareOfResidual { get; init; } = 1e-3;

    /// <summary>It is also solved to this share of the outer target.</summary>
    public double InnerShareOfTarget { get; init; } = 0.1;

    /// <summary>The steps of DCA without progress that amount to a stall.</summary>
    public int Patience { get; init; } = 50;

    /// <summary>The settings of the mode that was asked for, with the caller's values.</summary>
    public static DcaSettings For(MethodSettings options)
    {
        DcaSettings preset = options.FollowsPaper ? Paper : Default;
        return preset with
        {
            C = options.NonNegative("c") ?? preset.C,
            RestartPeriod = options.Count("restart", 1) ?? preset.RestartPeriod,
            RestartsAdaptively = options.Flag("adaptive_restart") ?? preset.RestartsAdaptively,
        };
    }
}
