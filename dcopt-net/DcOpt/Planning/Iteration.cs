namespace DcOpt;

/// <summary>The state after one iteration.</summary>
/// <param name="Number">The iterations so far.</param>
/// <param name="Objective">The objective.</param>
/// <param name="Residual">The method's own estimate of its distance from optimality.</param>
/// <param name="Seconds">The time since the solve began.</param>
public readonly record struct Iteration(long Number, double Objective, double Residual, double Seconds);

/// <summary>Sees each iterate, which is valid during the call only. Returns false to stop.</summary>
public delegate bool IterationCallback(ReadOnlySpan<double> x, Iteration iteration);
