namespace DcOpt;

internal sealed partial class Structure
{
    /// <summary>The term, if f is one log determinant beside ridges and linear terms.</summary>
    public Summand? LogDeterminant { get; } =
        OnlyLoss(problem.Smooth.Parts) is { Term: ILogDeterminant } only ? only : null;
}
