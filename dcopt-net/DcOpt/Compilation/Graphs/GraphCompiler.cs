namespace DcOpt;

/// <summary>
/// Rewrites a model in expressions as f + P − g + Σ Pᵢ(cᵢ(x)) in terms of the catalogue. It simplifies the graph, takes
/// the sums and constraints apart by the <see cref="Rulebook"/>, and lifts the kinks that lie deeper.
/// </summary>
internal sealed class GraphCompiler
{
    private readonly Decomposition parts;
    private readonly Monotonicity? signs;

    // The bounds that no set implies.
    private readonly Limits? box;

    /// <param name="written">The model.</param>
    /// <param name="isForNamedMethod">Whether every kink that can be a term must be one, as the papers assume.</param>
    public GraphCompiler(GraphModel written, bool isForNamedMethod)
    {
        Facts = new(written.Graph);
        Own = new(written.Graph, [.. written.Variables.Select(variable => variable.Input)]);
        Simplified = new Simplifier(Facts, written).Run();
        Decomposition found = Decomposition.Of(Facts, Simplified, isForNamedMethod);
        Bounds = FindBounds(found);
        parts = found with { Sets = [.. found.Sets.Where(set => !IsBoxOnX(set.Piece))] };
        box = Bounds?.Widened(Own.Size);
        foreach (JointRule rule in Rulebook.JointSets)
            parts = rule(Facts, parts, box);
        if (!parts.Roots.Any(root => Facts.HasKinks(root.Rows)))
            return;
        signs = new(Facts, [.. parts.Roots], Bounds);
        Ties = new Ties(signs, Own) is { IsEmpty: false } ties ? ties : null;
    }

    public GraphFacts Facts { get; }

    /// <summary>The model's own variables.</summary>
    public InputOrder Own { get; }

    public GraphModel Simplified { get; }

    /// <summary>The bounds on the model's own variables; null if there are none.</summary>
    public Limits? Bounds { get; }

    /// <summary>The kinks that stay in the graph unless they are asked for; null if there is none.</summary>
    public Ties? Ties { get; }

    /// <param name="tied">The slots of the kinks to be lifted on their graphs.</param>
    /// <param name="sampling">What becomes of the other kinks in the graph.</param>
    public CompiledModel Compile(HashSet<int> tied, KinkSampling sampling = KinkSampling.Never)
    {
        var layout = new VariableLayout([.. Own.Inputs.Select(input => (input.First, input.InputShape))]);
        if (signs is null || new Lifting(Facts, parts, signs, tied, Own.Size) is not { Inputs.Count: > 0 } lifting)
            return new(new(Facts, Own, box, sampling), Own, parts, box, layout) { Tied = tied };

        var order = new InputOrder(Own.Graph, [.. Own.Inputs, .. lifting.Inputs]);
        Limits bounds = box?.Widened(order.Size) ?? Limits.Everything(order.Size);
        foreach (RowSet rows in lifting.Result.Bounds.Skip(parts.Bounds.Count))
            rows.Tighten(bounds, order);
        var tape = new Tape(Own, lifting.Values);
        void Complete(Span<double> x)
        {
            lock (tape)
                tape.Forward(x[..Own.Size], x[Own.Size..]);

            // A start must be finite, even where the model is not.
            foreach (ref double t in x[Own.Size..])
                t = double.IsFinite(t) ? t : 0;
        }

        var builder = new TermBuilder(Facts, order, box, sampling);
        return new(builder, order, lifting.Result, bounds, layout with { Complete = Complete }) { Tied = tied };
    }

    private bool IsBoxOnX(Piece piece) => piece.Outer is IBox && Facts.IsPartOfX(piece.Rows);

    private Limits? FindBounds(Decomposition found)
    {
        Limits? bounds = null;
        Limits All() => bounds ??= Limits.Everything(Own.Size);
        foreach (var (input, _, lower, upper) in Simplified.Variables)
        {
            lower?.Expand(input.Size).CopyTo(All().Lower, input.First);
            upper?.Expand(input.Size).CopyTo(All().Upper, input.First);
        }

        foreach (RowSet rows in found.Bounds)
            rows.Tighten(All(), Own);
        foreach (Piece piece in found.Sets.Select(set => set.Piece).Where(IsBoxOnX))
        {
            Limits own = ((IBox)piece.Outer).AsBox(piece.Rows.Size);
            for (int row = 0; row < piece.Rows.Size; row++)
                Narrow(All(), piece.Rows.Slot(row), new(own.Lower[row], own.Upper[row]));
        }

        // A power above one has a finite slope at the edge of its domain, so a minimum may lie there.
        foreach (Atom atom in Own.Graph.Reachable(Simplified.Forms))
        {
            bool hasEdge = atom.Op is Op.Power { Exponent: > 1 and var p } && !double.IsInteger(p);
            if (hasEdge && Facts.IsOnEntries(atom.Argument))
                RowSet.Added(atom.Argument.Times(-1)).Tighten(All(), Own);
        }

        return bounds;
    }

    private static void Narrow(Limits bounds, int j, Interval allowed)
    {
        bounds.Lower[j] = Math.Max(bounds.Lower[j], allowed.Lower);
        bounds.Upper[j] = Math.Min(bounds.Upper[j], allowed.Upper);
    }
}
