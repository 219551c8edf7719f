namespace DcOpt;

/// <summary>What an engine says of a <see cref="Structure"/>: the cost of a solve, or what stands in its way.</summary>
/// <param name="Cost">A rough count of multiply-adds, which only ranks the engines; infinite for a refusal.</param>
/// <param name="Obstacle">Why the engine does not fit; null if it does.</param>
internal readonly record struct Assessment(double Cost, string? Obstacle = null)
{
    public static Assessment Refused(string obstacle) => new(double.PositiveInfinity, obstacle);

    /// <summary>A solve that costs about as much as this many evaluations of the problem.</summary>
    public static Assessment Evaluations(double count, Structure structure) => new(count * structure.Work);
}
