namespace DcOpt;

/// <summary>The settings of DCA, pDCA and pDCAe.</summary>
internal sealed record DcaSettings
{
    /// <summary>Subproblems that are as good as exact.</summary>
    public static DcaSettings Paper { get; } = new() { InnerShareOfResidual = 1e-7 };

    /// <summary>Subproblems that are solved only as well as the next step needs.</summary>
    public static DcaSettings Default { get; } = new() { InnerShareOfResidual = 1e-3 };

    /// <summary>c, the weight of the proximal term of DCA.</summary>
    public double C { get; init; }

    /// <summary>The steps between fixed restarts of the extrapolation.</summary>
    public int RestartPeriod { get; init; } = 200;

    /// <summary>Whether a step that turns back restarts it too, as in Wen, Chen and Pong (2018).</summary>
    public bool RestartsAdaptively { get; init; } = true;

    /// <summary>The share that is used of the largest extrapolation that a nonconvex f allows.</summary>
    public double ExtrapolationMargin { get; init; } = 0.99;

    /// <summary>A subproblem of DCA is solved to this share of the last residual.</summary>
    public required double InnerShareOfResidual { get; init; }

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
