namespace DcOpt.Modelling;

/// <summary>
/// A condition on expressions, from <c>&lt;=</c>, <c>&gt;=</c>, <c>==</c> or <see cref="Expression.In"/>. Where a side
/// of an inequality is infinite, the entry is free.
/// </summary>
public sealed class Constraint
{
    internal Constraint(Operation relation, Expression left, Expression right)
    {
        Relation = relation;
        Rows = left - right;
        Require.That(
            relation == Operation.Equal || !Rows.IsComplex,
            "Complex numbers have no order. Compare their real parts or their moduli.");
    }

    internal Constraint(Expression member, Term set)
    {
        if (!Sum.Flatten(set).TrueForAll(part => part.Term.Is(Traits.Set)))
            throw new ArgumentException($"{set.Name} is not a set. Compare its value with a number instead.");
        Nodes.RequireDomain(set, member);
        (Relation, Rows, Set) = (Operation.Member, member, set);
    }

    /// <summary>The shape of the array that is constrained.</summary>
    public Shape Shape => Rows.Shape;

    internal Operation Relation { get; }

    /// <summary>The left side less the right, or what lies in the set.</summary>
    internal Expression Rows { get; }

    internal Term? Set { get; }

    /// <summary>The constraint as it was written, cut off if it is long.</summary>
    public override string ToString() => Printer.Print(Relation switch
    {
        Operation.LessEqual => new("{0} <= {1}", Rows.Operands),
        Operation.GreaterEqual => new("{0} >= {1}", Rows.Operands),
        Operation.Equal => new("{0} == {1}", Rows.Operands),
        _ => new($"{{0}}.In({Set})", [Rows]),
    });
}
