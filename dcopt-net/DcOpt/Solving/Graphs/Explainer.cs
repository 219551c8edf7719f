using DcOpt.Modelling;

namespace DcOpt;

/// <summary>Tells what the compiler and the planner make of a problem, without solving it.</summary>
internal static class Explainer
{
    // A longer list is cut short.
    private const int MaxListed = 6;

    public static Explanation Of(GraphModel model)
    {
        using SolveScope scope = new SolverOptions().Enter(CancellationToken.None);
        var compiler = new GraphCompiler(model, isForNamedMethod: false);
        CompiledModel compiled = compiler.Compile([]);
        double[] x = compiled.Completed(new GraphStart(compiler, seed: 0).Fill(null, compiled));
        string names = List(model.Variables.Select(Describe));
        List<(string, string)> lines = [("variables", $"{names}; {model.Size} numbers in all")];
        if (x.Length > model.Size)
            lines.Add(("lifted", $"{x.Length - model.Size} more, for convex kinks inside other functions"));
        if (compiler.Ties is { } ties)
            lines.Add(("kinks", $"{ties.Count} go by their active pieces, and are lifted if a solve ends on them"));
        return new([.. lines, .. Describe(compiled.Model, x, compiled.HasConvexRows)]);
    }

    public static Explanation Of(Term objective, IReadOnlyList<Term> constraints, Shape? shape)
    {
        using SolveScope scope = new SolverOptions().Enter(CancellationToken.None);
        var model = new Model(objective, constraints, shape);
        double[] x = new double[model.Shape.Size];
        return new([("variables", $"x {model.Shape}"), .. Describe(model, x, hasConvexRows: false)]);
    }

    private static List<(string, string)> Describe(Model model, double[] x, bool hasConvexRows)
    {
        if (model.Bounds?.IsEmpty == true)
            return [("bounds", "they cross, so no point is feasible")];
        model.Bounds?.Clip(x, x);
        Problem problem = Planner.Prepare(model, model.BindingAt(x), x);
        bool isConvex = IsConvex(problem, hasConvexRows);
        List<(string Heading, string Text)> lines =
        [
            ("smooth", List(problem.Smooth.Parts.Select(Describe))),
            ("prox", List(problem.Simple.Names())),
            ("subtracted", List(problem.Subtracted.Parts.Select(Describe))),
            ("black box", List(problem.Opaque.Parts.Select(Describe))),
            .. problem.Couplings.Take(MaxListed).Select(each => (Role(each), Describe(each, x))),
            ("further maps", problem.Couplings.Length > MaxListed ? $"{problem.Couplings.Length - MaxListed}" : ""),
            ("curvature", isConvex ? "convex, so a minimum is global" : "not known to be convex"),
            .. Planner.Explain(problem),
        ];
        return lines.FindAll(line => line.Text != "");
    }

    private static string Describe(Unknown variable) =>
        variable.Input.Size == 1 ? variable.Name : $"{variable.Name} {variable.Input.InputShape}";

    private static string Role(Coupling coupling) => coupling.IsSet ? "constraint" : "on a map";

    private static string Describe(Summand part)
    {
        string factor = part.Weight == 1 ? "" : $"{Require.Text(part.Weight)} * ";
        return factor + part.Term.Name;
    }

    private static string Describe(Coupling coupling, double[] x)
    {
        string kind = coupling.Map.IsAffine ? "linear" : coupling.Map.IsSmooth ? "curved" : "kinked";
        string rows = $"{coupling.Size} {kind} {(coupling.Size == 1 ? "row" : "rows")}";
        string text = $"{(coupling.IsBox ? "limits" : coupling.Term.Name)} on {rows}";
        if (coupling.Map.IsIdentity || coupling.Map.CallsBack)
            return text;
        LinearOperator jacobian = coupling.Map.Jacobian(x);
        long all = (long)jacobian.Rows * jacobian.Columns;
        return jacobian.HasColumns
            ? $"{text}; the Jacobian stores {jacobian.StoredEntries} of its {all} entries"
            : $"{text}; the Jacobian is used by its products";
    }

    private static bool IsConvex(Problem problem, bool hasConvexRows)
    {
        static bool IsAddedConvex(Summand part) =>
            part.Term is IDiagonalQuadratic { IsAffine: true } || (part.Weight > 0 && part.Term.WeakConvexity() == 0);
        return problem is { Subtracted.IsEmpty: true, Simple.IsConvex: true }
            && problem.Smooth.Parts.Concat(problem.Opaque.Parts).All(IsAddedConvex)
            && problem.Couplings.All(coupling => coupling.Outer.IsConvex && (hasConvexRows || coupling.Map.IsAffine));
    }

    private static string List(IEnumerable<string> items)
    {
        string[] all = [.. items];
        string rest = all.Length > MaxListed ? $" and {all.Length - MaxListed} more" : "";
        return string.Join(", ", all.Take(MaxListed)) + rest;
    }
}
