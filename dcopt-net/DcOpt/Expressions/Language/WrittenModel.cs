namespace DcOpt.Modelling;

/// <summary>A model in expressions, lowered to its graph.</summary>
/// <param name="Graph">What the compiler takes.</param>
/// <param name="Variables">The variables, in the order of x.</param>
internal sealed record WrittenModel(GraphModel Graph, IReadOnlyList<Variable> Variables)
{
    /// <summary>Without a list of variables, x is made of those that the model uses.</summary>
    public static WrittenModel Of(
        Expression objective, IReadOnlyList<Constraint> constraints, bool maximises, IReadOnlyList<Variable>? variables)
    {
        ArgumentNullException.ThrowIfNull(objective);
        Require.That(objective.Shape.Size == 1, $"objective must be one number, but has shape {objective.Shape}.");
        Require.That(!objective.IsComplex, "objective must be real, but is complex.");
        Require.That(constraints.All(constraint => constraint is not null), "constraints must not hold null.");
        var lowering = new Lowering([objective, .. constraints.Select(constraint => constraint.Rows)], variables);
        Require.That(lowering.Variables.Count > 0, "The model has no variable.");
        IEnumerable<Unknown> unknowns = lowering.Inputs.Inputs.Zip(
            lowering.Variables, (input, variable) => new Unknown(input, variable.Name, variable.Lower, variable.Upper));
        var graph = new GraphModel(
            lowering.Inputs.Graph,
            [.. unknowns],
            lowering.Forms[0].Times(maximises ? -1 : 1),
            [.. constraints.Zip(lowering.Forms.Skip(1), ConditionOf)]);
        return new(graph with { Maximises = maximises }, lowering.Variables);
    }

    private static Condition ConditionOf(Constraint constraint, AffineForm rows) => constraint.Relation switch
    {
        Operation.LessEqual => new Comparison(rows, Sense.AtMost),
        Operation.GreaterEqual => new Comparison(rows, Sense.AtLeast),
        Operation.Equal => new Comparison(rows, Sense.Equal),
        _ => new Membership(rows, constraint.Set!, Nodes.RequireDomain(constraint.Set!, constraint.Rows)),
    };
}
