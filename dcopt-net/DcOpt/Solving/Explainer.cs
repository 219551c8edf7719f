using DcOpt.Modelling;

namespace DcOpt;

/// <summary>Tells what the compiler and the planner make of a problem, without solving it.</summary>
internal static class Explainer
{
    public static Explanation Of(GraphModel model) => throw new NotSupportedException("The compiler is missing.");

    public static Explanation Of(Term objective, IReadOnlyList<Term> constraints, Shape? shape) =>
        throw new NotSupportedException("The compiler is missing.");
}
