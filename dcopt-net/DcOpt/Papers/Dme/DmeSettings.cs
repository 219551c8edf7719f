namespace DcOpt;

/// <summary>The settings of the four methods of Sun and Sun (2023). L is the Lipschitz constant of ∇f.</summary>
internal sealed record DmeSettings
{
    /// <summary>The values of section 6, with as good as exact steps of descent, and one constant ρ.</summary>
    public static DmeSettings Paper { get; } = new()
    {
        StartsCentreAtX = true,
        DescentShareOfResidual = 1e-7,
        DescentMuTimesL = 1,
        LcdcMuTimesL = 0.5,
        CompositeMuTimesL = 1,
        CompositeBeta = 0.1,
        CompositePenalty = 2000,
        AdaptsRho = false,
    };

    /// <summary>Longer steps, and penalties that do not depend on how the rows are scaled.</summary>
    public static DmeSettings Default { get; } = new()
    {
        StartsCentreAtX = false,
        DescentShareOfResidual = 1e-3,
        DescentMuTimesL = 10,
        LcdcMuTimesL = 1,
        CompositeMuTimesL = 0.5,
        CompositeBeta = 1,
        CompositePenalty = 30,
        AdaptsRho = true,
    };

    /// <summary>The caller's μ, the parameter of the Moreau envelopes.</summary>
    public double? Mu { get; init; }

    /// <summary>The caller's α, the step size of gradient descent.</summary>
    public double? Alpha { get; init; }

    /// <summary>The caller's ρ, the penalty of every row.</summary>
    public double? Rho { get; init; }

    /// <summary>The caller's ε₁; subproblem k of the composite method is then solved to ε₁/k.</summary>
    public double? Epsilon { get; init; }

    /// <summary>Whether z starts at x. Otherwise it starts where the prox of g is x, so a solution stays put.</summary>
    public required bool StartsCentreAtX { get; init; }

    /// <summary>Whether each row has its own ρ, which the composite method also raises while the rows lag.</summary>
    public required bool AdaptsRho { get; init; }

    /// <summary>In gradient descent, a prox that needs a solve is found to this share of the last residual.</summary>
    public required double DescentShareOfResidual { get; init; }

    /// <summary>The same for the prox of g in Algorithms 1 and 2, which take many cheap steps.</summary>
    public double ProxShareOfResidual { get; init; } = 1e-3;

    /// <summary>β of Algorithms 1 and 2, the relaxation of the update of z.</summary>
    public double Beta { get; init; } = 1;

    /// <summary>μL in gradient descent. A larger one takes fewer, dearer steps.</summary>
    public required double DescentMuTimesL { get; init; }

    /// <summary>The cap on μm there, for an m-weakly convex φ; Theorem 1 needs μm below 1.</summary>
    public double MaxMuTimesConcavity { get; init; } = 0.5;

    /// <summary>The largest μm that enters the formula for α, which so stays positive for any given μ.</summary>
    public double MaxMuTimesConcavityInAlpha { get; init; } = 0.9;

    /// <summary>The steps of gradient descent without progress that amount to a stall.</summary>
    public int DescentPatience { get; init; } = 300;

    /// <summary>μL in LCDC-ALM.</summary>
    public required double LcdcMuTimesL { get; init; }

    /// <summary>With an adapted ρ, ρμ times the largest diagonal entry of the normal equations.</summary>
    public double LcdcPenalty { get; init; } = 1e6;

    /// <summary>With an adapted ρ and a wide A, 1/ρμ for each row as a share of its squared norm.</summary>
    public double LcdcRowShift { get; init; } = 1e-7;

    /// <summary>Otherwise ρ is this multiple of the least that (27) allows, as in section 6.3.</summary>
    public double LcdcBoundMultiple { get; init; } = 10;

    /// <summary>The relative accuracy of the eigenvalues of AAᵀ in that bound.</summary>
    public double SpectrumAccuracy { get; init; } = 1e-7;

    /// <summary>The floor on the least of them, as a share of the largest, for dependent rows.</summary>
    public double MinEigenvalueShare { get; init; } = 1e-6;

    /// <summary>The floor on 1 − μL in that bound, for a given μ of 1/L or more.</summary>
    public double MinDescentMargin { get; init; } = 0.01;

    /// <summary>μL in the composite method. Its descent lemma needs at most ½; its experiments use 1.</summary>
    public required double CompositeMuTimesL { get; init; }

    /// <summary>β of the composite method.</summary>
    public required double CompositeBeta { get; init; }

    /// <summary>
    /// ρμ times the squared norm of a row: its own if ρ is adapted, and otherwise the mean. The paper states no ρ;
    /// its value here gives about 100 on the smallest instances of section 6.2, and counts like the published.
    /// </summary>
    public required double CompositePenalty { get; init; }

    /// <summary>Without ε₁, a subproblem is solved to this share of the last residual.</summary>
    public double InnerShareOfResidual { get; init; } = 1e-2;

    /// <summary>The residual counts there as at most this share of the first gradient, over k.</summary>
    public double MaxResidualShareOfGradient { get; init; } = 1e-2;

    /// <summary>The limit on the steps in one subproblem.</summary>
    public int MaxInnerSteps { get; init; } = 2000;

    /// <summary>The relative change of the objective in the stopping rule of section 6.2.</summary>
    public double ObjectiveChange { get; init; } = 1e-3;

    /// <summary>
    /// The settings of the mode that was asked for, with the caller's values. Each method reads β itself, since its
    /// range differs between them.
    /// </summary>
    public static DmeSettings For(MethodSettings options)
    {
        DmeSettings preset = options.FollowsPaper ? Paper : Default;
        double? rho = options.Positive("rho");
        return preset with
        {
            Mu = options.Positive("mu"),
            Alpha = options.Positive("alpha"),
            Rho = rho,
            Epsilon = options.Positive("epsilon"),
            AdaptsRho = preset.AdaptsRho && rho is null,
        };
    }
}
