namespace DcOpt;

/// <summary>The caller's objective and constraints, flattened and checked against the shape of x.</summary>
internal sealed class Model
{
    private readonly Term objective;

    public Model(Term objective, IReadOnlyList<Term> constraints, Shape? start)
    {
        ArgumentNullException.ThrowIfNull(objective);
        this.objective = objective;
        Constraints = constraints;
        Shape = CommonShape(objective, constraints, start);
        MemoryBudget.RequireVectors(Shape.Size);

        foreach (var (weight, term) in Sum.Effective(objective))
            Entries.Add(new Entry(weight, term.Specialise(Shape), -1));
        for (int i = 0; i < constraints.Count; i++)
            Entries.Add(new Entry(1, Sum.Effective(constraints[i]).Single().Term.Specialise(Shape), i));

        Limits? bounds = null;
        foreach (Entry entry in Entries.Where(IsBounds))
            bounds = Limits.Intersect(bounds, ((IBox)entry.Term).AsBox(Shape.Size));
        Entries.RemoveAll(IsBounds);
        Bounds = bounds is { IsEverything: true } ? null : bounds;
    }

    public Shape Shape { get; }

    public IReadOnlyList<Term> Constraints { get; }

    /// <summary>Everything but the bounds.</summary>
    public List<Entry> Entries { get; } = [];

    public Limits? Bounds { get; }

    /// <inheritdoc cref="Binding.Layout"/>
    public VariableLayout? Layout { get; init; }

    /// <summary>Whether the terms that may have kinks are known to have some.</summary>
    public bool HasKinks { get; init; }

    public bool CallsBack => objective.Is(Traits.CallsBack) || Constraints.Any(set => set.Is(Traits.CallsBack));

    /// <summary>A fresh binding for a solve from this start.</summary>
    public Binding BindingAt(ReadOnlySpan<double> x0) =>
        new(Shape, Bounds, Vec.MaxAbs(x0)) { Layout = Layout, HasKinks = HasKinks };

    private static bool IsBounds(Entry entry) => entry.Term is IBox { IsBounds: true };

    private static bool IsOneSet(Term? constraint) =>
        constraint is not null && Sum.Flatten(constraint) is [{ Term: var only }] && only.Is(Traits.Set);

    /// <summary>The shape that the start and all terms agree on. Checks each constraint on the way.</summary>
    private static Shape CommonShape(Term objective, IReadOnlyList<Term> constraints, Shape? start)
    {
        Shape? shape = Shape.Common(start, "x0", objective.Domain, NameOfShapedTerm(objective));
        for (int i = 0; i < constraints.Count; i++)
        {
            Require.That(
                IsOneSet(constraints[i]),
                $"constraints[{i}] must be a set or an inequality, got {constraints[i]}. "
                + "To limit a term, write term <= level.");
            shape = Shape.Common(shape, "x", constraints[i].Domain, $"constraints[{i}]");
        }

        return shape ?? throw new ArgumentException("x0 is needed, because no term fixes the shape of x.");
    }

    private static string NameOfShapedTerm(Term expression) =>
        Sum.Flatten(expression).Find(part => part.Term.Domain is not null).Term?.Name ?? "";

    /// <summary>A weighted term, and its place in the list of constraints or −1.</summary>
    public readonly record struct Entry(double Weight, Term Term, int Constraint);
}
