namespace DcOpt;

/// <summary>
/// The points (t, a) with t = term(a), for a convex term with a prox and a subgradient. From below, the projection is
/// that on the epigraph. From above it is a point that is nearest locally, which near the graph is the nearest.
/// </summary>
/// <param name="convex">The term.</param>
/// <param name="shape">The shape in which it sees a.</param>
internal sealed class TermGraph(Term convex, Shape shape) : TermEpigraph(convex, shape)
{
    private const int MaxPlanes = 100;

    // The first plane touches the graph this share of the height away, where a kink has a slope of full size.
    private const double Nudge = 1e-6;
    private const int NudgeSeed = 2;

    private double[] slope = [], next = [];

    internal override string Name => $"the graph of {Function?.Name ?? "a term"}";

    internal override Traits Traits => base.Traits & ~Traits.Convex | Traits.InexactProjection;

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        double height = v[0] - Function.Value(v[1..]);
        if (!(height > 0))
        {
            base.Project(v, box, u);
            return;
        }

        // The foot on a tangent plane lies outside the epigraph, so the tangent plane there is nearer still.
        Span<double> a = u[1..];
        new SplitMix(NudgeSeed).Fill(a);
        Vec.Step(v[1..], Nudge * height, a, a);
        for (int plane = 0; plane < MaxPlanes; plane++)
        {
            double value = Function.Gradient(a, slope);
            Vec.Subtract(v[1..], a, next);
            double above = v[0] - value - Vec.Dot(slope, next);
            Vec.Step(v[1..], above / (1 + Vec.Dot(slope, slope)), slope, next);
            bool hasMoved = Vec.MaxDistance(next, a) > Vec.Epsilon * Vec.MaxAbs(next);
            next.CopyTo(a);
            if (!hasMoved)
                break;
        }

        u[0] = Function.Value(a);
    }

    private protected override void Prepare(Binding binding)
    {
        base.Prepare(binding);
        (slope, next) = (new double[Size - 1], new double[Size - 1]);
    }
}
