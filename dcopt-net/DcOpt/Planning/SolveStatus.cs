namespace DcOpt;

/// <summary>How a solve ended. Unless it converged, the best point so far comes back.</summary>
public enum SolveStatus
{
    /// <summary>
    /// The certificate meets the tolerance, or the paper's stopping rule holds if that was asked for.
    /// </summary>
    Converged = 0,

    /// <summary>The limit on iterations was reached.</summary>
    IterationLimit = 1,

    /// <summary>The limit on time was reached.</summary>
    TimeLimit = 2,

    /// <summary>No feasible point was found, and no step reduces the violation.</summary>
    Infeasible = 3,

    /// <summary>The objective keeps falling as x grows without bound.</summary>
    Unbounded = 4,

    /// <summary>A value or gradient is NaN or infinite, where no shorter step avoids it.</summary>
    NonFinite = 5,

    /// <summary>Progress stopped before the tolerance was met.</summary>
    Stalled = 6,

    /// <summary>The callback asked to stop.</summary>
    Stopped = 99,
}

/// <summary>What the certificate established. None of these proves a global minimum.</summary>
public enum Stationarity
{
    /// <summary>Nothing.</summary>
    None,

    /// <summary>Some subgradient of the subtracted part balances the rest.</summary>
    Critical,

    /// <summary>No direction leads downhill to first order.</summary>
    DStationary,

    /// <summary>The point is feasible, and the multipliers balance the gradient.</summary>
    Kkt,
}
