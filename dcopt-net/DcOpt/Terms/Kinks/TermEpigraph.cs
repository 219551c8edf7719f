namespace DcOpt;

/// <summary>The points (t, a) with t ≥ term(a), for a convex term with a prox.</summary>
/// <param name="convex">The term.</param>
/// <param name="shape">The shape in which it sees a.</param>
internal class TermEpigraph(Term convex, Shape shape) : Indicator
{
    private Epigraph epigraph = null!;
    private double[] point = [], nearest = [];

    public override Shape Domain { get; } = new(shape.Size + 1);

    internal override string Name => $"the epigraph of {convex.Name}";

    internal override Traits Traits => Traits.ConvexSet | (convex.Traits & Traits.CallsBack);

    /// <summary>The bound term.</summary>
    private protected Term Function { get; private set; } = null!;

    // An Epigraph holds the point as (a, −t).
    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        v[1..].CopyTo(point);
        point[^1] = -v[0];
        epigraph.Project(point, null, nearest);
        nearest.AsSpan(..^1).CopyTo(u[1..]);
        u[0] = -nearest[^1];
    }

    internal override void ListInputs(CallerInputs inputs) => Function.ListInputs(inputs);

    private protected override void Prepare(Binding binding)
    {
        Require.That(convex.Is(Traits.Convex | Traits.Prox), $"{convex.Name} must be convex, and have a prox.");
        Function = convex.Bind(new(shape));
        epigraph = new([new(1, Function)], steepness: 1);
        (point, nearest) = (new double[Size], new double[Size]);
    }
}
