namespace DcOpt;

/// <summary>The sizes of a proximal gradient step.</summary>
/// <param name="Penalty">P at the new point.</param>
/// <param name="Squares">The squared length of the step.</param>
/// <param name="Longest">Its largest entry.</param>
internal readonly record struct StepSizes(double Penalty, double Squares, double Longest);
