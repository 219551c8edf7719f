namespace DcOpt;

/// <summary>Solves a model that was written in expressions.</summary>
internal static class GraphSolver
{
    /// <summary>Entries of the start that are NaN are drawn from the seed. The result's x is flat.</summary>
    public static Solution Run(GraphModel model, WarmStart start, SolverOptions options, CancellationToken cancellation) =>
        throw new NotSupportedException("The compiler is missing.");
}
