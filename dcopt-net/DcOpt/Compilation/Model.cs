namespace DcOpt;

/// <summary>An objective and its constraints as the caller wrote them, flattened and checked against the shape of x.</summary>
internal sealed class Model
{
    private readonly Term objective;

    public Model(Term objective, IReadOnlyList<Term> constraints, Shape? start)
    {
        ArgumentNullException.ThrowIfNull(objective);
        (this.objective, Constraints) = (objective, constraints);
        Shape? shape = Shape.Common(start, "x0", objective.Domain, Owner(objective));
        for (int i = 0; i < constraints.Count; i++)
        {
            Require.That(
                constraints[i] is not null && Sum.Flatten(constraints[i]) is [{ Term: Term only }] && only.Is(Traits.Set),
                $"constraints[{i}] must be a set or an inequality, got {constraints[i]}. To limit a term, write term <= level.");
            shape = Shape.Common(shape, "x", constraints[i].Domain, $"constraints[{i}]");
        }

        Shape = shape ?? throw new ArgumentException("x0 is needed, because no term fixes the shape of x.");
        MemoryBudget.RequireVectors(Shape.Size);
        Entries = [.. Sum.Effective(objective).Select(part => new Entry(part.Weight, part.Term.Specialise(Shape), -1))];
        Entries.AddRange(constraints.Select((set, i) => new Entry(1, Sum.Effective(set).Single().Term.Specialise(Shape), i)));
        foreach (Entry entry in Entries.Where(IsBounds))
            Bounds = Limits.Intersect(Bounds, ((IBox)entry.Term).AsBox(Shape.Size));
        Entries.RemoveAll(IsBounds);
        Bounds = Bounds?.IsEverything == true ? null : Bounds;
    }

    public Shape Shape { get; }

    public IReadOnlyList<Term> Constraints { get; }

    /// <summary>Everything but the bounds.</summary>
    public List<Entry> Entries { get; }

    public Limits? Bounds { get; }

    public bool CallsBack => objective.Is(Traits.CallsBack) || Constraints.Any(set => set.Is(Traits.CallsBack));

    /// <summary>A fresh binding for a solve from this start.</summary>
    public Binding BindingAt(ReadOnlySpan<double> x0) => new(Shape, Bounds, Vec.MaxAbs(x0));

    private static bool IsBounds(Entry entry) => entry.Term is IBox { IsBounds: true };

    private static string Owner(Term expression) => Sum.Flatten(expression).Find(part => part.Term.Domain is not null).Term?.Name ?? "";

    /// <summary>A weighted term, and its place in the list of constraints or −1.</summary>
    public readonly record struct Entry(double Weight, Term Term, int Constraint);
}
