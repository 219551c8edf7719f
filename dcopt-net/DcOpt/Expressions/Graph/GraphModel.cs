namespace DcOpt;

/// <summary>How the rows of a constraint compare with zero.</summary>
internal enum Sense
{
    AtMost,
    AtLeast,
    Equal,
}

/// <summary>A variable of a model. If it is complex, its input holds pairs of a real and an imaginary part.</summary>
internal sealed record Unknown(Atom Input, string Name, Values? Lower = null, Values? Upper = null);

/// <summary>A constraint on some rows.</summary>
internal abstract record Condition(AffineForm Rows);

/// <summary>The left side less the right, against zero. Where a side is infinite, so is the offset.</summary>
internal sealed record Comparison(AffineForm Rows, Sense Sense) : Condition(Rows);

/// <summary>The rows, as an array of this shape, lie in a set of the catalogue.</summary>
internal sealed record Membership(AffineForm Rows, Term Set, Shape Shape) : Condition(Rows);

/// <summary>A model as it was written: minimise the one row of the objective under the constraints.</summary>
/// <param name="Graph">The graph. Its first atoms are the inputs of the variables, so slot j is entry j of x.</param>
/// <param name="Variables">The variables, in the order of x.</param>
/// <param name="Objective">What to minimise.</param>
/// <param name="Constraints">The constraints, in the caller's order.</param>
internal sealed record GraphModel(
    Graph Graph, IReadOnlyList<Unknown> Variables, AffineForm Objective, IReadOnlyList<Condition> Constraints)
{
    /// <summary>Whether the caller maximises the negative of the objective, and reads values in that sign.</summary>
    public bool Maximises { get; init; }

    public int Size => Variables[^1].Input.End;

    /// <summary>The objective, and then the rows of each constraint.</summary>
    public IEnumerable<AffineForm> Forms => Constraints.Select(constraint => constraint.Rows).Prepend(Objective);
}
