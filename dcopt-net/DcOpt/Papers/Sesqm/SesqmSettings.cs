namespace DcOpt;

/// <summary>The settings of sESQM (Xu, Pong and Zhang).</summary>
internal sealed record SesqmSettings
{
    /// <summary>The values of section 5.</summary>
    public static SesqmSettings Paper { get; } = new()
    {
        IsScaleFree = false,
        Mu0 = 1e6,
        GammaDecay = 0.5,
        Horizon = 5000,
        MaxBacktracks = 40,
        GammaFallsWhileNearlyFeasible = true,
    };

    /// <summary>A shorter schedule at unit scale, where μ starts lower and γ falls faster.</summary>
    public static SesqmSettings Default { get; } = new()
    {
        IsScaleFree = true,
        Mu0 = 1e3,
        GammaDecay = 2,
        Horizon = 2000,
        MaxBacktracks = 100,
        GammaFallsWhileNearlyFeasible = false,
    };

    /// <summary>Whether x, the objective and the rows are first brought to unit scale.</summary>
    public required bool IsScaleFree { get; init; }

    /// <summary>μ₀, the first smoothing.</summary>
    public required double Mu0 { get; init; }

    /// <summary>γ₀, the first weight of the objective.</summary>
    public double Gamma0 { get; init; } = 10;

    /// <summary>γ = γ₀/(1 + t) to this power.</summary>
    public required double GammaDecay { get; init; }

    /// <summary>Whether (3.4) alone lowers γ. Otherwise the constraints must also be violated by more than μ.</summary>
    public required bool GammaFallsWhileNearlyFeasible { get; init; }

    /// <summary>c₁, the sufficient decrease in (3.3).</summary>
    public double C1 { get; init; } = 1e-3;

    /// <summary>
    /// c₂, how short a step must be in (3.4). <see cref="For"/> divides the paper's by γ₀μ₀, as section 5 does.
    /// </summary>
    public double C2 { get; init; } = 1e-3;

    /// <summary>r, the final power of the iteration count in μ.</summary>
    public double R { get; init; } = 0.9;

    /// <summary>The first such power.</summary>
    public double FirstR { get; init; } = 0.01;

    /// <summary>s, the final power of its logarithm.</summary>
    public double S { get; init; } = 6;

    /// <summary>The steps in a block, within which μ is all but constant.</summary>
    public int BlockLength { get; init; } = 201;

    /// <summary>The length of the schedule, over which the powers grow to r and s.</summary>
    public required int Horizon { get; init; }

    /// <summary>The limit on the trials of one line search.</summary>
    public required int MaxBacktracks { get; init; }

    /// <summary>The least first guess of L.</summary>
    public double MinLipschitz { get; init; } = 1e-11;

    /// <summary>The largest.</summary>
    public double MaxLipschitz { get; init; } = 1e11;

    /// <summary>The root of |sᵀy| below which the Barzilai-Borwein guess is not trusted.</summary>
    public double MinRootProduct { get; init; } = 1e-12;

    /// <summary>For how many steps in a row the paper's stopping rule must hold.</summary>
    public int ConfirmingSteps { get; init; } = 4;

    /// <summary>The settings of the mode that was asked for, with the caller's values.</summary>
    public static SesqmSettings For(MethodSettings options)
    {
        SesqmSettings preset = options.FollowsPaper ? Paper : Default;
        double mu0 = options.Positive("mu0") ?? preset.Mu0;
        double gamma0 = options.Positive("gamma0") ?? preset.Gamma0;
        return preset with
        {
            Mu0 = mu0,
            Gamma0 = gamma0,
            C1 = options.Positive("c1") ?? preset.C1,
            C2 = options.Positive("c2") ?? preset.C2 / (preset.IsScaleFree ? 1 : Math.Max(1, gamma0 * mu0)),
            R = options.Between("r", preset.FirstR, 1) ?? preset.R,
            S = options.NonNegative("s") ?? preset.S,
            Horizon = options.Count("horizon", 1) ?? preset.Horizon,
        };
    }
}
