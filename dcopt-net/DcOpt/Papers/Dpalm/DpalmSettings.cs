namespace DcOpt;

/// <summary>The settings of DPALM (Dahal, Liu and Xu 2023).</summary>
internal sealed record DpalmSettings
{
    /// <summary>Algorithm 1 with the schedule (1.3). The paper leaves β₀ and vₖ to the problem.</summary>
    public static DpalmSettings Paper { get; } = new()
    {
        Inner = AcceleratedSettings.Paper,
        AdaptsRho = false,
        AdaptsPenalty = false,
        UsesSparseNewton = false,
        DampsEachConstraint = false,
        SmoothsAboutMultipliers = false,
        CompositeProximalWeight = 1,
        Patience = 10_000,
        PatienceAtRounding = 10_000,
    };

    /// <summary>For a caller who knows neither ρ nor the scales of the rows.</summary>
    public static DpalmSettings Default { get; } = new()
    {
        Inner = AcceleratedSettings.Default,
        AdaptsRho = true,
        AdaptsPenalty = true,
        UsesSparseNewton = true,
        DampsEachConstraint = true,
        SmoothsAboutMultipliers = true,
        CompositeProximalWeight = 2,
        Patience = 300,
        PatienceAtRounding = 15,
    };

    /// <summary>The caller's ρ, the modulus of weak convexity.</summary>
    public double? Rho { get; init; }

    /// <summary>The caller's β₀, the first penalty of every row.</summary>
    public double? Beta0 { get; init; }

    /// <summary>The caller's ν, the smoothing of ℓ.</summary>
    public double? Nu { get; init; }

    /// <summary>The caller's v₀ = w₀, the first bound on a step of the multipliers.</summary>
    public double? V0 { get; init; }

    /// <summary>The settings of the accelerated method.</summary>
    public required AcceleratedSettings Inner { get; init; }

    /// <summary>
    /// Whether ρ follows the concavity that the steps meet: it starts low, rises after a step that fails to descend,
    /// and otherwise falls, but never below the caller's. If not, it is the caller's, or else the terms' own modulus.
    /// </summary>
    public required bool AdaptsRho { get; init; }

    /// <summary>Whether ρ never changes. An estimate may be too low, so only the caller's is kept.</summary>
    public bool KeepsRho => !AdaptsRho && Rho is not null;

    /// <summary>An estimated ρ starts at this share of the objective's curvature.</summary>
    public double FirstRhoShare { get; init; } = 0.1;

    /// <summary>It stays above this share.</summary>
    public double MinRhoShare { get; init; } = 1e-4;

    /// <summary>The factor on ρ after a step that fails to descend.</summary>
    public double RhoGrowth { get; init; } = 3;

    /// <summary>The limit on such rises in one step.</summary>
    public int MaxRhoRises { get; init; } = 30;

    /// <summary>The factor on an adapted ρ after each step.</summary>
    public double RhoDecay { get; init; } = 0.7;

    /// <summary>The relative rounding error that the test of descent allows.</summary>
    public double DescentNoise { get; init; } = 1e-12;

    /// <summary>The share of the bound on the inner solver's error that it allows.</summary>
    public double DescentErrorShare { get; init; } = 0.25;

    /// <summary>The curvature of the proximal term (1.2), over ρ.</summary>
    public double ProximalWeight { get; init; } = 2;

    /// <summary>The same for ℓ(c(x)) beside convex terms. Its model is convex, so (3.22) needs only half.</summary>
    public required double CompositeProximalWeight { get; init; }

    /// <summary>
    /// Whether, without the caller's β₀, each row has a penalty scaled to its norm, which also outgrows β₀√(k + 1)
    /// while the constraints lag. Otherwise one penalty, scaled to the mean row, serves all.
    /// </summary>
    public required bool AdaptsPenalty { get; init; }

    /// <summary>Whether Newton steps take over the subproblems under large sparse rows, once they pay.</summary>
    public required bool UsesSparseNewton { get; init; }

    /// <summary>β₀ times a row's squared norm, over the objective's curvature.</summary>
    public double FirstPenalty { get; init; } = 3;

    /// <summary>The norms of nonlinear rows are measured again before this many first steps.</summary>
    public int MeasuredSteps { get; init; } = 8;

    /// <summary>
    /// Whether each constraint has its own damping. Otherwise the equalities share αₖ, and the inequalities γₖ.
    /// </summary>
    public required bool DampsEachConstraint { get; init; }

    /// <summary>v₀ times a row's norm, over the norm of the objective's gradient.</summary>
    public double FirstDualBound { get; init; } = 1e3;

    /// <summary>vₖ = wₖ = v₀/(k + 1) to this power, which is summable.</summary>
    public double DualBoundPower { get; init; } = 1.1;

    /// <summary>
    /// Whether ℓ is smoothed about the last multipliers, which removes the bias without a small ν. The paper smooths
    /// about zero.
    /// </summary>
    public required bool SmoothsAboutMultipliers { get; init; }

    /// <summary>Under the paper's stopping rule ν is the tolerance, but at most this.</summary>
    public double MaxNu { get; init; } = 1e-3;

    /// <summary>Under that rule, the share of the tolerance in εₖ of (3.4).</summary>
    public double InnerShareOfTolerance { get; init; } = 0.125;

    /// <summary>Otherwise a subproblem is solved to this share of the last residual.</summary>
    public double InnerShareOfResidual { get; init; } = 0.1;

    /// <summary>The residual counts there as at most this share of the gradient's size, over k + 1.</summary>
    public double MaxResidualShareOfGradient { get; init; } = 0.1;

    /// <summary>The limit on the steps in one subproblem.</summary>
    public int MaxInnerSteps { get; init; } = 20_000;

    /// <summary>The steps without progress that amount to a stall.</summary>
    public required int Patience { get; init; }

    /// <summary>How many unsolved subproblems show that rounding has been reached.</summary>
    public int UnsolvedAtRounding { get; init; } = 10;

    /// <summary>The patience from then on, when every step is dear.</summary>
    public required int PatienceAtRounding { get; init; }

    /// <summary>The settings of the mode that was asked for, with the caller's values.</summary>
    public static DpalmSettings For(MethodSettings options)
    {
        DpalmSettings settings = (options.FollowsPaper ? Paper : Default) with
        {
            Rho = options.Positive("rho"),
            Beta0 = options.Positive("beta0"),
            Nu = options.Positive("nu"),
            V0 = options.Positive("v0"),
        };
        return settings with { Inner = settings.Inner with { StopsAtConcavity = !settings.KeepsRho } };
    }
}
