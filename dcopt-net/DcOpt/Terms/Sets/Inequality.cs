namespace DcOpt;

/// <summary>
/// expression ≤ level. The parts with convex kinks go into one set that can be projected on, so that a method
/// meets only smooth pieces and concave kinks.
/// </summary>
internal sealed class Inequality : Indicator, ISpecialisable
{
    private readonly Term expression;
    private readonly double level;
    private readonly List<(double Weight, Term Outer, Map Map)> kinked = [];
    private readonly List<Summand> rest = [];
    private Term bound = null!;

    public Inequality(Term expression, double level)
    {
        ArgumentNullException.ThrowIfNull(expression);
        (this.expression, this.level) = (expression, Require.Finite(level));
        Require.That(Depth <= MaxDepth, $"An expression may nest at most {MaxDepth} deep.");
        foreach (var (weight, term) in Sum.Effective(expression))
            Sort(weight, term);
    }

    public override Shape? Domain => expression.Domain;

    internal override string Name => $"{expression} <= {Require.Text(level)}";

    internal override Traits Traits => Traits.Set | expression.Traits & (Traits.Convex | Traits.CallsBack);

    internal override int Depth => expression.Depth + 1;

    public override Term Of(Map map) => new Inequality(expression.Of(map), level);

    Term ISpecialisable.Specialise(Shape shape)
    {
        if (rest.TrueForAll(part => part.Term.Is(Traits.Constant)) && kinked is [var only]
            && (only.Outer as ISublevelSets)?.SublevelSet((level - Sum.ValueOf([.. rest], [])) / only.Weight) is { } exact)
        {
            return only.Map.IsIdentity ? exact : exact.Of(only.Map);
        }

        if (kinked.Count == 0)
            return new Constraint(Name, new Box(double.NegativeInfinity, level), new TermMap([new Sum([.. rest])]));
        var set = new Epigraph([.. kinked.Select(part => new Summand(part.Weight, part.Outer.Bind(new(part.Map.Bind(new(shape)).OutputShape))))]);
        Term slack = (new Sum([.. rest]) - level) / set.Steepness;
        return new Constraint(Name, set, new StackedMap([.. kinked.Select(part => part.Map), new TermMap([slack])]));
    }

    internal override double Value(ReadOnlySpan<double> x)
    {
        double value = bound.Value(x);
        return value <= level + 1e-9 * Math.Abs(level) ? 0 : double.PositiveInfinity;
    }

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u) => throw new ArgumentException($"{Name} has no closed-form projection.");

    private protected override void Prepare(Binding binding) => bound = expression.Bind(binding);

    private void Sort(double weight, Term term)
    {
        Require.That(!term.Is(Traits.Set), $"The set {term.Name} cannot be part of an inequality; list it as a constraint of its own.");
        if (term.Is(Traits.Differentiable) || (weight < 0 && term.Is(Traits.Gradient | Traits.ConvexKinks)))
        {
            rest.Add(new(weight, term));
        }
        else if (term.Split() is var (convex, subtracted))
        {
            Sort(weight, convex);
            Sort(-weight, subtracted);
        }
        else if (weight > 0 && (term is IComposite { Map.IsSmooth: true } inside ? inside.Outer : term).Is(Traits.Prox))
        {
            kinked.Add(term is IComposite whole ? (weight, whole.Outer, whole.Map) : (weight, term, new IdentityMap()));
        }
        else
        {
            Require.That(term.Is(Traits.Gradient) && weight > 0, $"{term.Name} cannot be subtracted in an inequality.");
            rest.Add(new(weight, term));
        }
    }

    private sealed class Constraint(string name, Term set, Map map) : Composition(set, map)
    {
        internal override string Name => name;
    }
}
