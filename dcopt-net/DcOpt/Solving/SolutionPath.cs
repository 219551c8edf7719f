namespace DcOpt;

/// <summary>The solutions along a range of penalty strengths.</summary>
/// <param name="Strengths">The strengths, in the order given.</param>
/// <param name="Solutions">The solution at each strength.</param>
public sealed record SolutionPath(IReadOnlyList<double> Strengths, IReadOnlyList<Solution> Solutions);

/// <summary>
/// The automatic grid of a path: geometric, down from the least strength that zeroes every penalised entry.
/// </summary>
public sealed record PathGrid
{
    /// <summary>The number of strengths.</summary>
    public int Count { get; init; } = 100;

    /// <summary>The last strength over the first; by default 0.01 with more columns than rows, else 0.001.</summary>
    public double? Ratio { get; init; }
}
