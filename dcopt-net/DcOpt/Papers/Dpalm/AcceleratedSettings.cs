namespace DcOpt;

/// <summary>The settings of <see cref="AcceleratedProximalGradient"/>, which two papers' methods use inside.</summary>
internal sealed record AcceleratedSettings
{
    /// <summary>Algorithm 2 of Dahal, Liu and Xu (2023).</summary>
    public static AcceleratedSettings Paper { get; } = new() { HasEuclideanResidual = true, Restarts = false };

    /// <summary>With restarts, and a residual in the certificate's norm.</summary>
    public static AcceleratedSettings Default { get; } = new() { HasEuclideanResidual = false, Restarts = true };

    /// <summary>Whether the residual is the Euclidean norm, as in line 7. Otherwise it is the largest entry.</summary>
    public required bool HasEuclideanResidual { get; init; }

    /// <summary>Whether a step that turns back restarts the method. That makes up for a μ below the true one.</summary>
    public required bool Restarts { get; init; }

    /// <summary>Whether a solve ends on meeting less curvature than promised, so that its caller adds more.</summary>
    public bool StopsAtConcavity { get; init; } = true;

    /// <summary>The share of μ that the curvature along a step may lack before it counts as such.</summary>
    public double ConcavityAllowance { get; init; } = 0.5;

    /// <summary>γᵤ, the factor on L after a failed trial.</summary>
    public double Increase { get; init; } = 2;

    /// <summary>γ_d, the divisor of L after a step.</summary>
    public double Decrease { get; init; } = 1.25;

    /// <summary>The floor on L, as a share of μ.</summary>
    public double MinLipschitzOverMu { get; init; } = 1e-3;

    /// <summary>The L at which the line search gives up.</summary>
    public double MaxLipschitz { get; init; } = 1e250;

    /// <summary>The method restarts when μ times the sum of its weights passes this, before they overflow.</summary>
    public double MaxWeightTimesMu { get; init; } = 1e8;

    /// <summary>A relative change of x or of the gradient below this is rounding, and passes the line search.</summary>
    public double RoundingLevel { get; init; } = 1e-13;

    /// <summary>The floor on the cosine between a step and its change of gradient, for a nonconvex objective.</summary>
    public double MinCosine { get; init; } = 0.25;

    /// <summary>The steps without progress that amount to a stall.</summary>
    public int Patience { get; init; } = 3000;
}
