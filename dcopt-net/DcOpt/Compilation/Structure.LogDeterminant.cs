namespace DcOpt;

internal sealed partial class Structure
{
    /// <summary>The term, if f is one log determinant beside ridges and linear terms.</summary>
    public Summand? LogDeterminant { get; } =
        Array.FindAll(problem.Smooth.Parts, part => !IsRidgeOrLinear(part)) is [{ Weight: > 0 } only]
        && only.Term is ILogDeterminant
            ? only
            : null;
}
