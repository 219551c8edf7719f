using System.Runtime.CompilerServices;
using DcOpt.Modelling;

namespace DcOpt;

// The entry points for models that are written in expressions. Their low priority keeps a null objective a term.
public static partial class Solver
{
    /// <summary>Finds a local minimum of a model in expressions, and certifies it.</summary>
    /// <param name="objective">A real expression with one entry. A constant asks for a feasible point.</param>
    /// <param name="constraints">Comparisons of expressions, and expressions in sets.</param>
    /// <param name="start">Values by variable, or an earlier solution; null to draw a start from the seed.</param>
    /// <param name="options">The settings.</param>
    /// <param name="cancellation">Ends the solve with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>
    /// A solution to read with <see cref="Solution.Value"/>. Its x is the model's variables, flat and joined in the
    /// order of their creation.
    /// </returns>
    /// <exception cref="ArgumentException">An argument is invalid, or the method does not fit the problem.</exception>
    [OverloadResolutionPriority(-1)]
    public static Solution Minimize(
        Expression objective,
        IReadOnlyList<Constraint>? constraints = null,
        Start? start = null,
        SolverOptions? options = null,
        CancellationToken cancellation = default) =>
        Optimize(objective, constraints ?? [], maximises: false, start ?? new(), options ?? new(), cancellation);

    /// <summary>As Minimize, but finds a local maximum. The objective is reported in the caller's sign.</summary>
    public static Solution Maximize(
        Expression objective,
        IReadOnlyList<Constraint>? constraints = null,
        Start? start = null,
        SolverOptions? options = null,
        CancellationToken cancellation = default) =>
        Optimize(objective, constraints ?? [], maximises: true, start ?? new(), options ?? new(), cancellation);

    /// <summary>What the compiler finds in a model and which engine would solve it. Nothing is solved.</summary>
    [OverloadResolutionPriority(-1)]
    public static Explanation Explain(
        Expression objective, IReadOnlyList<Constraint>? constraints = null, bool maximize = false) =>
        Explainer.Of(WrittenModel.Of(objective, constraints ?? [], maximize, null).Graph);

    /// <summary>The same for a problem in terms, which needs the shape of x unless a term fixes it.</summary>
    public static Explanation Explain(Term objective, IReadOnlyList<Term>? constraints = null, Shape? shape = null)
    {
        ArgumentNullException.ThrowIfNull(objective);
        return Explainer.Of(objective, constraints ?? [], shape);
    }

    private static Solution Optimize(
        Expression objective,
        IReadOnlyList<Constraint> constraints,
        bool maximises,
        Start start,
        SolverOptions options,
        CancellationToken cancellation)
    {
        options.Check(MethodCatalogue.Of(options.Method));
        WrittenModel model;
        using (options.Enter(cancellation))
            model = WrittenModel.Of(objective, constraints, maximises, null);
        Solution solution = GraphSolver.Run(model.Graph, start.For(model), options, cancellation);
        solution.Variables = model.Variables;
        return solution;
    }
}
