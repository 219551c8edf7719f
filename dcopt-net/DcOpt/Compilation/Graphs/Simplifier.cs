namespace DcOpt;

/// <summary>Applies the identities of the <see cref="Rulebook"/> to a whole model.</summary>
internal sealed class Simplifier(GraphFacts facts, GraphModel model)
{
    private Graph Graph => model.Graph;

    /// <summary>The value of each entry of x that an equality or its bounds fix.</summary>
    private Dictionary<int, double> Fixed => field ??= FindFixed();

    public GraphModel Run()
    {
        var rewriter = new Rewriter(Graph);
        rewriter.Visit(Graph.Reachable(model.Forms), (atom, arguments) => Simplify(atom.Op, arguments));
        return model with
        {
            Objective = rewriter.Substitute(model.Objective),
            Constraints = [.. model.Constraints.Select(each => each with { Rows = rewriter.Substitute(each.Rows) })],
        };
    }

    private AffineForm? Simplify(Op op, AffineForm[] arguments) =>
        AlgebraRules.Simplify(Graph, op, arguments) ?? RootOfFixedZeros(op, arguments[0]);

    /// <summary>The root of an entry that is fixed at zero is a constant, whose infinite slope must not show.</summary>
    private AffineForm? RootOfFixedZeros(Op op, AffineForm u)
    {
        if (op is not Op.Power { Exponent: > 0 and < 2 } || !Profiles.HasDomain(op) || !facts.IsOnEntries(u))
            return null;
        bool IsZero(int row) => Fixed.TryGetValue(u.Slot(row), out double x) && u.Weight(row) * x + u.Offset(row) == 0;
        int[] zeros = Indices.Where(u.Size, IsZero), others = Indices.Where(u.Size, row => !IsZero(row));
        if (zeros.Length == 0)
            return null;
        AffineForm roots = Graph.Apply(op, u.Gather(others));
        return AffineForm.Concatenate([roots, AffineForm.Constant(0, zeros.Length)]).Scatter([.. others, .. zeros]);
    }

    private Dictionary<int, double> FindFixed()
    {
        Dictionary<int, double> values = [];
        foreach (var (input, _, lower, upper) in model.Variables.Where(each => each is { Lower: { }, Upper: { } }))
        {
            foreach (int entry in Indices.Where(input.Size, entry => lower![entry] == upper![entry]))
                values[input.First + entry] = lower![entry];
        }

        foreach (Condition constraint in model.Constraints)
        {
            if (constraint is not Comparison { Sense: Sense.Equal, Rows: var rows } || !facts.IsOnEntries(rows))
                continue;
            for (int row = 0; row < rows.Size; row++)
                values[rows.Slot(row)] = -rows.Offset(row) / rows.Weight(row);
        }

        return values;
    }
}
