namespace DcOpt;

/// <summary>
/// The parameters of the named methods. Each has a default that needs no tuning; docs/methods.md lists which method
/// takes which.
/// </summary>
public sealed class MethodParameters
{
    internal Dictionary<string, Values> Given { get; } = [];

    /// <summary>A Lipschitz constant of the gradient of the smooth part.</summary>
    public double? Lipschitz { get => Get("lipschitz"); init => Set("lipschitz", value); }

    /// <summary>The steps between restarts of the extrapolation.</summary>
    public int? Restart { get => (int?)Get("restart"); init => Set("restart", value); }

    /// <summary>Whether a step that turns back restarts the extrapolation too.</summary>
    public bool? AdaptiveRestart { get => GetFlag("adaptive_restart"); init => SetFlag("adaptive_restart", value); }

    /// <summary>The weight of the proximal term, or for NPG that of the sufficient decrease.</summary>
    public double? C { get => Get("c"); init => Set("c", value); }

    /// <summary>The parameter of the Moreau envelopes.</summary>
    public double? Mu { get => Get("mu"); init => Set("mu", value); }

    /// <summary>The step size of gradient descent on the envelopes.</summary>
    public double? Alpha { get => Get("alpha"); init => Set("alpha", value); }

    /// <summary>The relaxation of the update of the proximal centre.</summary>
    public double? Beta { get => Get("beta"); init => Set("beta", value); }

    /// <summary>The penalty of LCDC-ALM, or for DPALM the modulus of weak convexity.</summary>
    public double? Rho { get => Get("rho"); init => Set("rho", value); }

    /// <summary>The first tolerance of the inner solves.</summary>
    public double? Epsilon { get => Get("epsilon"); init => Set("epsilon", value); }

    /// <summary>How far below the maximum a piece may lie and still be tried.</summary>
    public double? Eta { get => Get("eta"); init => Set("eta", value); }

    /// <summary>The first tolerance of the subproblems of iEDCA; 0 gives EDCA.</summary>
    public double? Delta { get => Get("delta"); init => Set("delta", value); }

    /// <summary>The factor by which NPG raises its Lipschitz estimate.</summary>
    public double? Tau { get => Get("tau"); init => Set("tau", value); }

    /// <summary>How many earlier values NPG compares with.</summary>
    public int? Memory { get => (int?)Get("memory"); init => Set("memory", value); }

    /// <summary>The first smoothing of SDCAM.</summary>
    public double? Lambda0 { get => Get("lambda0"); init => Set("lambda0", value); }

    /// <summary>
    /// In place of <see cref="Lambda0"/>, one value for each term that SDCAM smooths: those of the objective, and then
    /// the constraints in order.
    /// </summary>
    public Values? Lambda0ByTerm { get => Given.GetValueOrDefault("lambda0"); init => SetEntries("lambda0", value); }

    /// <summary>A point that satisfies every constraint, to which SDCAM returns when that is better.</summary>
    public Values? Feasible { get => Given.GetValueOrDefault("feasible"); init => SetEntries("feasible", value); }

    /// <summary>The factor on the smoothing of SDCAM from stage to stage.</summary>
    public double? Shrink { get => Get("shrink"); init => Set("shrink", value); }

    /// <summary>The number of stages of SDCAM.</summary>
    public int? Stages { get => (int?)Get("stages"); init => Set("stages", value); }

    /// <summary>Whether a smoothing method ends with the augmented Lagrangian.</summary>
    public bool? Polish { get => GetFlag("polish"); init => SetFlag("polish", value); }

    /// <summary>The first penalty of DPALM.</summary>
    public double? Beta0 { get => Get("beta0"); init => Set("beta0", value); }

    /// <summary>The smoothing of the outer function in DPALM.</summary>
    public double? Nu { get => Get("nu"); init => Set("nu", value); }

    /// <summary>The first bound on a step of the multipliers in DPALM.</summary>
    public double? V0 { get => Get("v0"); init => Set("v0", value); }

    /// <summary>The first smoothing of sESQM.</summary>
    public double? Mu0 { get => Get("mu0"); init => Set("mu0", value); }

    /// <summary>The first weight of the objective in sESQM.</summary>
    public double? Gamma0 { get => Get("gamma0"); init => Set("gamma0", value); }

    /// <summary>The sufficient decrease of sESQM.</summary>
    public double? C1 { get => Get("c1"); init => Set("c1", value); }

    /// <summary>How short a step of sESQM must be before the objective's weight falls.</summary>
    public double? C2 { get => Get("c2"); init => Set("c2", value); }

    /// <summary>The power of the iteration count in the smoothing of sESQM.</summary>
    public double? R { get => Get("r"); init => Set("r", value); }

    /// <summary>The power of its logarithm there.</summary>
    public double? S { get => Get("s"); init => Set("s", value); }

    /// <summary>The length of the schedule of sESQM.</summary>
    public int? Horizon { get => (int?)Get("horizon"); init => Set("horizon", value); }

    private double? Get(string name) => Given.GetValueOrDefault(name) is { IsScalar: true } value ? value[0] : null;

    private bool? GetFlag(string name) => Get(name) is double flag ? flag != 0 : null;

    private void Set(string name, double? value) => SetEntries(name, value is double number ? new(number) : null);

    private void SetFlag(string name, bool? value) => Set(name, value is bool flag ? Convert.ToDouble(flag) : null);

    private void SetEntries(string name, Values? value)
    {
        if (value is not null)
            Given[name] = value;
    }
}
