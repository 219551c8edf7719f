namespace DcOpt;

/// <summary>
/// expression ≤ level. The parts with convex kinks go into one set that can be projected on, so that a method
/// meets only smooth pieces and concave kinks.
/// </summary>
internal sealed class Inequality : Indicator, ISpecialisable, IComplexForm
{
    private readonly Term expression;
    private readonly double level;

    // The parts weight·outer(map(x)) that go into the set, and those that stay functions.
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

    Term IComplexForm.OnPairs() => AsSublevelSet()?.OnComplex() ?? new Inequality(expression.OnComplex(), level);

    public Term Specialise(Shape shape)
    {
        if (AsSublevelSet() is { } exact)
            return exact;
        var functions = new Sum([.. rest]);
        if (kinked.Count == 0)
            return new Constraint(Name, new Box(double.NegativeInfinity, level), new TermMap([functions]));

        Term BindOuter(Term outer, Map map) => outer.Bind(new(map.Bind(new(shape)).OutputShape));
        var set = new Epigraph([.. kinked.Select(part => new Summand(part.Weight, BindOuter(part.Outer, part.Map)))]);
        Term slack = (functions - level) / set.Steepness;
        var rows = new StackedMap([.. kinked.Select(part => part.Map), new TermMap([slack])]);
        return new Constraint(Name, set, rows);
    }

    internal override double Value(ReadOnlySpan<double> x)
    {
        double value = bound.Value(x);
        return value <= level + Slack * Math.Abs(level) ? 0 : double.PositiveInfinity;
    }

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u) =>
        throw new ArgumentException($"{Name} has no closed-form projection.");

    private protected override void Prepare(Binding binding) => bound = expression.Bind(binding);

    /// <summary>The inequality as a set with an exact projection, if it limits one term that has such sets.</summary>
    private Term? AsSublevelSet()
    {
        if (kinked is not [var only] || !rest.TrueForAll(part => part.Term.Is(Traits.Constant)))
            return null;
        double ownLevel = (level - Sum.ValueOf([.. rest], [])) / only.Weight;
        Indicator? set = (only.Outer as ISublevelSets)?.SublevelSet(ownLevel);
        return only.Map.IsIdentity ? set : set?.Of(only.Map);
    }

    private void Sort(double weight, Term term)
    {
        Require.That(
            !term.Is(Traits.Set),
            $"The set {term.Name} cannot be part of an inequality; list it as a constraint of its own.");
        if (term.Is(Traits.Differentiable) || (weight < 0 && term.Is(Traits.Gradient | Traits.ConvexKinks)))
        {
            rest.Add(new(weight, term));
        }
        else if (term.Split() is var (convex, subtracted))
        {
            Sort(weight, convex);
            Sort(-weight, subtracted);
        }
        else if (weight > 0 && term is IComposite { Map.IsSmooth: true } composite && composite.Outer.Is(Traits.Prox))
        {
            kinked.Add((weight, composite.Outer, composite.Map));
        }
        else if (weight > 0 && term.Is(Traits.Prox))
        {
            kinked.Add((weight, term, new IdentityMap()));
        }
        else
        {
            Require.That(term.Is(Traits.Gradient) && weight > 0, $"{term.Name} cannot be subtracted in an inequality.");
            rest.Add(new(weight, term));
        }
    }

    /// <summary>A set on a map that keeps the inequality's name for messages.</summary>

    private sealed class Constraint(string name, Term set, Map map) : Composition(set, map)
    {
        internal override string Name => name;
    }
}
