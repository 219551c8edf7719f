using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;
using DcOpt.Modelling;

namespace DcOpt.Native;

/// <summary>
/// What dcopt_summarise, dcopt_read and dcopt_text can tell. The index picks a solve of a path, or else an entry of a
/// list.
/// </summary>
internal static class Readings
{
    private const string ParametersOf = "parameters:";

    public static Summary Summarise(object source, long index)
    {
        Solution solution = SolutionOf(source, index);
        return new(
            solution.Status,
            solution.Stationarity,
            solution.Iterations,
            solution.Evaluations,
            solution.GradientEvaluations,
            solution.Objective,
            solution.Optimality,
            solution.ConstraintViolation,
            solution.Complementarity);
    }

    public static ReadOnlySpan<double> Array(object source, string name, long index) => (source, name) switch
    {
        (Term term, "shape") => Extents(term.Domain),
        (Map map, "shape") => Extents(map.Domain),
        (ExpressionProgram program, "shape") => Extents(program.ShapeAt(index)),
        (Values values, "shape") => Extents(values.Shape),
        (Values values, "x") => values.Span,
        (SolutionPath path, "lams") => path.Strengths.ToArray(),
        (Solution solution, "multipliers") => At(solution.Multipliers, index),
        (Solution solution, "minimum") => At(solution.Minima, index).X,
        (Solution solution, "minima") => Rows(solution.Minima, found => [found.Objective, found.Count]),
        (_, "factors") => SolutionOf(source, index).Factors is { } factors ? factors.Packed : [],
        (Solution { SparseGradient: { } gradient }, "jac_entries") => gradient.Entries,
        (Solution { SparseGradient: { } gradient }, "jac_indices") => Doubles(gradient.Seen.Indices),
        (Solution { SparseGradient: { } gradient }, "jac_starts") => Doubles(gradient.Seen.Starts),
        (_, "x") => SolutionOf(source, index).X,
        (_, "shape") => Extents(SolutionOf(source, index).Shape),
        (_, "jac") => SolutionOf(source, index).Gradient,
        (_, "duals") => SolutionOf(source, index).Duals,
        (_, "history") =>
            Rows(SolutionOf(source, index).History, step => [step.Objective, step.Residual, step.Seconds]),
        _ => throw Unknown(name),
    };

    public static string Text(object? source, string name, long index) => (source, name) switch
    {
        (null, "version") => typeof(Solver).Assembly.GetName().Version!.ToString(3),
        (null, "instructions") => $"{InstructionSet()}, {Vector<double>.Count} doubles in a vector",
        (null, "threads") => $"{Workers.DefaultThreads}",
        (null, "lapack") => Lapack.Current?.Source ?? "MathNet.Numerics (managed)",
        (null, "runtime") => RuntimeFeature.IsDynamicCodeSupported ? "managed" : "NativeAOT",
        (null, "operations") => ExpressionProgram.OperationNames,
        (null, _) when name.StartsWith(ParametersOf, StringComparison.Ordinal) =>
            MethodCatalogue.Named(name[ParametersOf.Length..]).Parameters,
        (Term term, "name") => term.ToString(),
        (ExpressionProgram program, "expression") => $"{program.At<object>(index, nameof(index))}",
        (Explanation explanation, "explanation") => explanation.ToString(),
        (not null, "message") => SolutionOf(source, index).Message,
        (not null, "method") => SolutionOf(source, index).Method,
        (not null, "stages") => string.Join(' ', SolutionOf(source, index).Stages),
        _ => throw Unknown(name),
    };

    private static string InstructionSet()
    {
        if (Vector<double>.Count >= 4 && Fma.IsSupported)
            return "AVX2 with FMA";
        return AdvSimd.IsSupported ? "NEON" : "baseline";
    }

    private static Solution SolutionOf(object source, long index) => source switch
    {
        Solution solution => solution,
        SolutionPath path => At(path.Solutions, index),
        _ => throw Handles.Invalid($"The handle must be a result, got {source.GetType().Name}."),
    };

    private static T At<T>(IReadOnlyList<T> list, long index)
    {
        if (index < 0 || index >= list.Count)
            throw new ArgumentException($"index must be at least 0 and below {list.Count}, got {index}.");
        return list[(int)index];
    }

    /// <summary>A table with a row for each item, row after row.</summary>
    private static double[] Rows<T>(IEnumerable<T> items, Func<T, double[]> row) => [.. items.SelectMany(row)];

    private static double[] Extents(Shape? shape) => shape is null ? [] : Doubles(shape.Extents.ToArray());

    private static double[] Doubles(int[] numbers) => System.Array.ConvertAll(numbers, number => (double)number);

    private static ArgumentException Unknown(string name) => new($"name '{name}' is unknown for this handle.");
}
