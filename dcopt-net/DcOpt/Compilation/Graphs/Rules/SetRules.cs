namespace DcOpt;

/// <summary>The rules of the <see cref="Rulebook"/> that find sets with an exact projection.</summary>
internal static class SetRules
{
    /// <summary>Rows that are a parabola or a magnitude in one entry of x, all with the same two roots.</summary>
    public static SetRows? TwoValues(GraphFacts facts, RowSet set)
    {
        if (!set.IsEquality || set.Rows is not { Starts: null, Width: 1 or 2 })
            return null;
        var writer = new FormWriter(set.Size, set.Size);
        (double Low, double High) common = default;
        for (int row = 0; row < set.Size; row++)
        {
            if (Roots(facts, set.Rows, row) is not var (slot, low, high) || (row > 0 && (low, high) != common))
                return null;
            common = (low, high);
            writer.Add(slot, 1).EndRow();
        }

        return new(new(1, new Discrete([common.Low, common.High]), writer.Finish()), set);
    }

    public static SetRows? OrthonormalColumns(GraphFacts facts, RowSet set)
    {
        if (!set.IsEquality || set.Rows.Weights is not null
            || Pick.From(facts.Graph, set.Rows) is not { IsWhole: true, Op: Op.MatMul { Pairs: 1 } product } pick)
        {
            return null;
        }

        var (n, k) = (product.Inner, product.Columns);
        AffineForm x = pick.Atom.Arguments[1];
        bool IsIdentity(int row) => set.Rows.Offset(row) == (row % (k + 1) == 0 ? -set.Rows.CommonWeight : 0);
        if (product.Rows != k || k > n || !facts.IsPartOfX(x) || !Enumerable.Range(0, k * k).All(IsIdentity))
            return null;
        bool isGram = x.Transposed(n).IsSameAs(pick.Atom.Argument);
        return isGram ? new(new(1, new Orthonormal(), x) { Shape = new(n, k) }, set) : null;
    }

    /// <summary>One limit on some eigenvalues of a matrix, among them the first to reach it.</summary>
    public static SetRows? Eigenvalues(GraphFacts facts, RowSet set)
    {
        if (set is not { IsEquality: false, Rows: { Weights: null, Offsets: null, CommonWeight: var weight } }
            || Pick.From(facts.Graph, set.Rows) is not { Op: Op.Sort { What: Ordered.Eigenvalues } sort } pick
            || pick.Atom.Size != sort.Count)
        {
            return null;
        }

        int n = sort.Rows, extreme = Array.IndexOf(Indices.Each(set.Size, pick.Entry), weight > 0 ? n - 1 : 0);
        if (extreme < 0)
            return null;
        AffineForm matrix = pick.Atom.Argument;
        double[] shift = Indices.Each(n * n, i => i % (n + 1) == 0 ? -set.Rows.CommonOffset : 0);
        AffineForm slack = matrix.Plus(matrix.Transposed(n)).Times(-weight / 2).Plus(AffineForm.Constant(shift));
        double Trace(ReadOnlySpan<double> multipliers, int row)
        {
            double trace = 0;
            for (int i = 0; row == extreme && i < multipliers.Length; i += n + 1)
                trace -= multipliers[i];
            return trace;
        }

        return new(new(1, new Psd(), slack) { Shape = new(n, n) }, set, Trace);
    }

    public static SetRows? OneNormBall(GraphFacts facts, RowSet set)
    {
        if (set is not { IsEquality: false, Size: 1 } || !facts.HasKinks(set.Rows))
            return null;
        var sum = new WeightedSum(facts.Graph, set.Rows);
        if (sum.Parts is not [{ Op: Op.Norm { Width: 1 }, Size: > 1, Form: { Weights: null, CommonWeight: > 0 } } part]
            || sum.Constant >= 0 || !facts.IsPartOfX(part.Argument()))
        {
            return null;
        }

        return new(new(1, new L1Ball(-sum.Constant / part.Form.CommonWeight), part.Argument()), set);
    }

    public static SetRows? Sublevel(GraphFacts facts, RowSet set)
    {
        if (set is not { IsEquality: false, Size: 1 }
            || Pick.From(facts.Graph, set.Rows) is not { Op: Op.Apply apply, IsPositive: true } pick
            || (apply.Term as ISublevelSets)?.SublevelSet(-set.Rows.Offset(0) / set.Rows.Weight(0)) is not { } sublevel)
        {
            return null;
        }

        // A count has no slope, and so no multiplier.
        return new(new(1, sublevel, pick.Atom.Argument) { Shape = apply.Shape }, set, (_, _) => 0);
    }

    /// <summary>The entry of x and the two values at which a row vanishes.</summary>
    private static (int Slot, double Low, double High)? Roots(GraphFacts facts, AffineForm rows, int row)
    {
        int last = rows.Start(row + 1) - 1;
        Atom atom = facts.Graph.AtomOf(rows.Slot(last));
        if (atom.Op is not (Op.Power { Exponent: 2 } or Op.Norm { Width: 1 }))
            return null;
        AffineForm u = atom.Argument.Slice(rows.Slot(last) - atom.First, 1);
        bool hasLinearPart = rows.Width == 2;
        if (!facts.IsOnEntries(u) || (hasLinearPart && (atom.Op is Op.Norm || rows.Slot(last - 1) != u.Slot(0))))
            return null;

        // In terms of u the row is a multiple of f(u) + 2·half·u + constant.
        double slope = hasLinearPart ? rows.Weight(last - 1) / u.Weight(0) : 0;
        double half = slope / rows.Weight(last) / 2;
        double constant = (rows.Offset(row) - slope * u.Offset(0)) / rows.Weight(last);
        double spread = atom.Op is Op.Norm ? -constant : Math.Sqrt(half * half - constant);
        double one = (-half - spread - u.Offset(0)) / u.Weight(0), other = (-half + spread - u.Offset(0)) / u.Weight(0);
        return spread > 0 ? (u.Slot(0), Math.Min(one, other) + 0.0, Math.Max(one, other) + 0.0) : null;
    }
}
