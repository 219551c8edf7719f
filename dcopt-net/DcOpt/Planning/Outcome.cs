namespace DcOpt;

/// <summary>Where one run of a method ended.</summary>
internal sealed record Outcome(double[] X, double[] Duals, Certificate Certificate, SolveStatus Status)
{
    public Stationarity Stationarity { get; init; }

    /// <summary>The methods and engines that had run, in order, when the point was reached.</summary>
    public string[] Stages { get; init; } = [];

    /// <summary>The gradient of f at the point, if it was at hand.</summary>
    public double[]? SmoothGradient { get; init; }

    /// <summary>A likely cause of failure, or a remark on a success.</summary>
    public string? Note { get; init; }

    /// <summary>Whether the limit that was reached is the end of the method's own schedule.</summary>
    public bool IsScheduleOver { get; init; }

    /// <summary>Whether the objective falls for ever from here, but toward a finite limit.</summary>
    public bool IsUnattained { get; init; }

    /// <summary>Whether the tolerance was that of single precision.</summary>
    public bool IsSingle { get; init; }

    /// <summary>The radius and tolerance of a certificate from gradients sampled around a kink, if it is one.</summary>
    public SampledClaim? Sampled { get; init; }

    /// <summary>Whether a function that was taken for smooth has proved to have a kink at the point.</summary>
    public bool IsAtKink { get; init; }

    public bool IsSampled => Sampled is not null;

    public bool Converged => Status == SolveStatus.Converged;

    /// <summary>Whether the objective falls without limit.</summary>
    public bool Diverged => Status == SolveStatus.Unbounded && !IsUnattained;

    /// <summary>
    /// Divergence settles the matter; otherwise a certified point beats any other, and then the objective decides.
    /// </summary>
    public bool IsBetterThan(Outcome other)
    {
        if (Diverged || other.Diverged)
            return !other.Diverged;
        bool hasEnded = Converged || IsUnattained;
        if (hasEnded != (other.Converged || other.IsUnattained))
            return hasEnded;
        return hasEnded
            ? Certificate.Objective < other.Certificate.Objective
            : Certificate.IsBetterThan(other.Certificate);
    }
}
