namespace DcOpt;

/// <summary>
/// A weighted sum of sorted values is Σ dₖTₖ, where Tₖ adds the k largest and dₖ is the fall of the weight after place
/// k. Each Tₖ is convex, so the falls give a convex term and the rises a subtracted one.
/// </summary>
internal static class SortRules
{
    // More blocks than this stay in the graph, since each would be a term of its own.
    private const int MaxBlocks = 8;

    /// <summary>The rule of the <see cref="Rulebook"/>.</summary>
    public static bool SortedSums(SumSplitter sum, Pick part)
    {
        if (part.Op is not Op.Sort sort)
            return false;
        ILookup<int, int> blocks = Enumerable.Range(0, part.Size).ToLookup(row => part.Entry(row) / sort.Count);
        if (blocks.Count > MaxBlocks)
            return false;
        foreach (IGrouping<int, int> block in blocks)
        {
            double[] largestFirst = new double[sort.Count];
            foreach (int row in block)
                largestFirst[sort.Count - 1 - part.Entry(row) % sort.Count] = part.Form.Weight(row);
            AddBlock(sum, sort, part.Atom.Argument.Slice(block.Key * sort.Width, sort.Width), largestFirst);
        }

        return true;
    }

    /// <summary>The u of rows that are |u|, or null.</summary>
    public static AffineForm? MagnitudesIn(Graph graph, AffineForm rows) =>
        Pick.From(graph, rows) is { Op: Op.Norm { Width: 1 }, IsPositive: true, Form.HasOffset: false } pick
            ? pick.With(pick.Argument())
            : null;

    /// <summary>The sum of the largest values of one block.</summary>
    public static Op.Apply Largest(Op.Sort sort, int count) => new(
        new OrderedSum(Indices.Each(sort.Count, place => place < count ? 1.0 : 0), OrderingOf(sort)), ShapeOf(sort));

    private static Shape ShapeOf(Op.Sort sort) =>
        sort.What == Ordered.Entries ? new(sort.Width) : new(sort.Rows, sort.Columns);

    private static Ordering OrderingOf(Op.Sort sort) => sort.What switch
    {
        Ordered.Entries => Ordering.Entries,
        Ordered.Eigenvalues => Ordering.Eigenvalues,
        _ => Ordering.SingularValues,
    };

    private static void AddBlock(SumSplitter sum, Op.Sort sort, AffineForm rows, double[] weights)
    {
        int n = weights.Length;
        double[] falls = Indices.Each(n, k => weights[k] - (k + 1 < n ? weights[k + 1] : 0));
        Ordering ordering = OrderingOf(sort);
        if (ordering == Ordering.Entries && MagnitudesIn(sum.Graph, rows) is { } signed)
        {
            // The sum of all magnitudes is the ℓ1 norm, which has better engines by itself.
            if (falls[^1] * falls.Sum() <= 0 || falls.Any(fall => fall * falls[^1] < 0))
                AddAll(sum, rows, falls);
            (ordering, rows) = (Ordering.Magnitudes, signed);
        }
        else if (ordering != Ordering.SingularValues)
        {
            AddAll(sum, ordering == Ordering.Entries ? rows : rows.Gather(Indices.Each(n, i => i * (n + 1))), falls);
        }

        foreach (int sign in (int[])[1, -1])
        {
            double[] own = Array.ConvertAll(falls, fall => Math.Max(sign * fall, 0));
            if (own.AsSpan().ContainsAnyExcept(0.0))
                sum.Add(new Piece(sign, TermOf(own, ordering), rows) { Shape = ShapeOf(sort) });
        }
    }

    /// <summary>The sum of all values needs no order.</summary>
    private static void AddAll(SumSplitter sum, AffineForm values, double[] falls)
    {
        sum.Add(values.Times(falls[^1]));
        falls[^1] = 0;
    }

    private static Term TermOf(double[] falls, Ordering ordering)
    {
        int[] counts = Indices.Where(falls.Length, k => falls[k] != 0);
        double[] weights = [.. falls];
        for (int k = weights.Length - 2; k >= 0; k--)
            weights[k] += weights[k + 1];
        return (ordering, counts) switch
        {
            (Ordering.Magnitudes, [int k]) when k + 1 == falls.Length => new L1(weights[0]),
            (Ordering.Magnitudes, [int k]) => new TopK(weights[0], k + 1),
            (Ordering.SingularValues, [int k]) when k + 1 == falls.Length => new Nuclear(weights[0]),
            (Ordering.SingularValues, [int k]) => new KyFan(weights[0], k + 1),
            _ => new OrderedSum(weights, ordering),
        };
    }
}
