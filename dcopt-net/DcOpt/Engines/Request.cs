namespace DcOpt;

/// <summary>What is asked of an engine, beside the problem.</summary>
/// <param name="Tolerance">The certificate's tolerance; null for an inner solve, which goes by its target.</param>
internal sealed record Request(Tolerance? Tolerance)
{
    /// <summary>A solve within another method.</summary>
    public static Request Inner { get; } = new((Tolerance?)null);

    /// <summary>The dimensionless penalty parameter to start from, in place of the engine's own choice.</summary>
    public double? FirstPenalty { get; init; }

    /// <summary>Whether the engine itself must reach a verdict on the problem, in few steps.</summary>
    public bool NeedsVerdict { get; init; }

    /// <summary>Whether the plateaus of the start are no candidate for the answer.</summary>
    public bool ForgetsPattern { get; init; }
}
