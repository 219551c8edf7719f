namespace DcOpt;

/// <summary>Where one run of a method ended.</summary>
internal sealed record Outcome(double[] X, double[] Duals, Certificate Certificate, SolveStatus Status)
{
    public Stationarity Stationarity { get; init; }

    /// <summary>A likely cause of failure, or a remark on a success.</summary>
    public string? Note { get; init; }

    /// <summary>Whether the limit that was reached is the end of the method's own schedule.</summary>
    public bool IsScheduleOver { get; init; }

    public bool Converged => Status == SolveStatus.Converged;

    /// <summary>Unboundedness settles the matter; otherwise a certified point beats any other, and then the objective decides.</summary>
    public bool IsBetterThan(Outcome other) => other.Status != SolveStatus.Unbounded && (Status == SolveStatus.Unbounded
        || (Converged != other.Converged ? Converged : Converged ? Certificate.Objective < other.Certificate.Objective : Certificate.IsBetterThan(other.Certificate)));
}

/// <summary>Multipliers that no running method stands behind.</summary>
internal sealed class StoredEvidence(double[] multipliers) : Evidence
{
    public override ReadOnlySpan<double> Multipliers => multipliers;
}
