namespace DcOpt;

/// <summary>The settings of the three methods of Lu, Zhou and Sun (2019). L is the Lipschitz constant of ∇f.</summary>
internal sealed record EpdcaSettings
{
    /// <summary>Algorithms 1 to 3, with the extrapolation of Remark 3(d).</summary>
    public static EpdcaSettings Paper { get; } = new()
    {
        IedcaC = 1,
        RestartsAdaptively = false,
        MaxRatedPieces = 4096,
        MaxSolvedPieces = 256,
    };

    /// <summary>Steps that do not depend on the objective's scale, and that never list a sum of maxima.</summary>
    public static EpdcaSettings Default { get; } = new()
    {
        IedcaC = null,
        RestartsAdaptively = true,
        MaxRatedPieces = 0,
        MaxSolvedPieces = 0,
    };

    /// <summary>The caller's η, how far below the maximum a piece may lie and still be tried.</summary>
    public double? Eta { get; init; }

    /// <summary>The caller's c, the weight of the proximal term.</summary>
    public double? C { get; init; }

    /// <summary>The caller's δ₁; subproblem k of iEDCA is then solved to δ₁/k.</summary>
    public double? Delta { get; init; }

    /// <summary>Without the caller's, η is this share of the size of the first objective, or of g.</summary>
    public double EtaShare { get; init; } = 0.01;

    /// <summary>c in iEDCA; null for a share of L.</summary>
    public required double? IedcaC { get; init; }

    /// <summary>That share.</summary>
    public double IedcaCOverL { get; init; } = 0.01;

    /// <summary>Without δ₁, a subproblem is solved to this share of the last residual.</summary>
    public double InnerShareOfResidual { get; init; } = 1e-3;

    /// <summary>The steps of iEDCA without progress that amount to a stall.</summary>
    public int IedcaPatience { get; init; } = 100;

    /// <summary>τ² = c/L in EPDCA, just below 1 so that little extrapolation is lost.</summary>
    public double EpdcaCOverL { get; init; } = 0.98;

    /// <summary>T, the steps between fixed restarts of the extrapolation.</summary>
    public int RestartPeriod { get; init; } = 200;

    /// <summary>Whether a step that turns back restarts the extrapolation too.</summary>
    public required bool RestartsAdaptively { get; init; }

    /// <summary>
    /// EPDCA₁ rates every η-active piece of g by the objective if there are at most this many. Beyond that, each
    /// maximum in a sum picks its own piece.
    /// </summary>
    public required int MaxRatedPieces { get; init; }

    /// <summary>The same for iEDCA, where each piece costs a solve.</summary>
    public required int MaxSolvedPieces { get; init; }

    /// <summary>The first certificate is computed when the residual has fallen to this share of its first.</summary>
    public double FirstTargetShare { get; init; } = 1e-3;

    /// <summary>The settings of the mode that was asked for, with the caller's values.</summary>
    public static EpdcaSettings For(MethodSettings options)
    {
        EpdcaSettings preset = options.FollowsPaper ? Paper : Default;
        return preset with
        {
            Eta = options.NonNegative("eta"),
            C = options.Positive("c"),
            Delta = options.NonNegative("delta"),
            RestartPeriod = options.Count("restart", 1) ?? preset.RestartPeriod,
            RestartsAdaptively = options.Flag("adaptive_restart") ?? preset.RestartsAdaptively,
        };
    }

    /// <summary>η at x.</summary>
    public double EtaAt(Problem problem, ReadOnlySpan<double> x, double firstObjective) =>
        Eta ?? EtaShare * Math.Max(Math.Abs(firstObjective), Math.Abs(problem.Subtracted.Value(x)));
}
