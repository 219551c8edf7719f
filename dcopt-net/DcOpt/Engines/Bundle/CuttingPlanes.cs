namespace DcOpt;

/// <summary>The engine for black boxes: <see cref="Bundle"/>, within multipliers under couplings.</summary>
internal static class CuttingPlanes
{
    private const double TypicalEvaluations = 3e4;

    /// <summary>It takes any structure, and is the dearest.</summary>
    public static Assessment Assess(Structure structure) => Assessment.Evaluations(TypicalEvaluations, structure);
}
