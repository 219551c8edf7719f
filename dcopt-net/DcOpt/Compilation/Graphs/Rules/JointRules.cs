namespace DcOpt;

/// <summary>The rules of the <see cref="Rulebook"/> that make one set of several constraints.</summary>
internal static class JointRules
{
    /// <summary>The only row fixes the sum of entries whose lower bounds are zero.</summary>
    public static Decomposition Simplex(GraphFacts facts, Decomposition model, Limits? bounds)
    {
        if (bounds is null || model is not { Rows: [{ IsEquality: true, Size: 1 } total], Inequalities: [] })
            return model;

        // Beside a penalty on rows, an interior-point method is at hand only if there is no set but a box.
        bool hasRowPenalty = model.Objective.Pieces.Any(piece => piece.Outer is L1 && !facts.IsOnEntries(piece.Rows));
        if ((hasRowPenalty && model.Sets is []) || !facts.IsAffine(total.Rows))
            return model;
        var sum = new WeightedSum(facts.Graph, total.Rows);
        if (sum.Parts is not [{ Form: { Weights: null, CommonWeight: var weight } form }] || sum.Constant / weight >= 0)
            return model;
        int[] entries = Indices.Each(form.Size, form.Slot);
        if (entries.Any(j => bounds.Lower[j] != 0))
            return model;

        // The bounds must stay wherever another term might take the one prox from the simplex.
        if (model.Objective.Pieces is [] && model.Sets.All(set => set.Piece.Outer is ICardinalityLimit))
            Array.ForEach(entries, j => bounds.Lower[j] = double.NegativeInfinity);
        var simplex = new Piece(1, new Simplex(-sum.Constant / weight), form.Over(weight));
        return model with { Rows = [], Sets = [.. model.Sets, new(simplex, total)] };
    }

    /// <summary>A symmetric variable whose eigenvalues are at least zero lies in the cone itself.</summary>
    public static Decomposition SymmetricCone(GraphFacts facts, Decomposition model, Limits? _)
    {
        foreach (SetRows cone in model.Sets.Where(set => set.Piece.Outer is Psd && facts.IsStored(set.Piece.Rows)))
        {
            AffineForm rows = cone.Piece.Rows;
            if (rows.IsConstant || cone.Piece.Shape.Extents is not [int n, _])
                continue;
            AffineForm x = facts.Graph.AtomOf(rows.Slot(0)).Output;
            if (x.Size != n * n)
                continue;
            AffineForm gaps = x.Plus(x.Transposed(n), -1).Gather(Indices.Where(n * n, i => i % (n + 1) != 0));
            RowSet? symmetry = model.Rows.FirstOrDefault(
                set => set.IsEquality && (set.Rows.IsSameAs(gaps) || set.Rows.IsSameAs(gaps.Times(-1))));
            AffineForm lower = x.Gather(Indices.Each(n * n, i => i / n >= i % n ? i : i % n * n + i / n));
            if (symmetry is null || !(rows.IsSameAs(x) || rows.IsSameAs(lower)))
                continue;
            SetRows onX = cone with { Piece = cone.Piece with { Rows = x } };
            model = model with
            {
                Rows = [.. model.Rows.Where(set => !ReferenceEquals(set, symmetry))],
                Sets = [.. model.Sets.Select(set => ReferenceEquals(set, cone) ? onX : set)],
            };
        }

        return model;
    }
}
