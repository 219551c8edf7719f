namespace DcOpt;

/// <summary>The pieces of λ times the sum of the k largest magnitudes: k coordinates, each with a sign.</summary>
internal sealed class TopKWalk : PieceWalk
{
    private readonly double lambda;
    private readonly int k;
    private readonly double[] slope;

    // The coordinates by falling magnitude, with λ|xⱼ|, the slope ±λ along xⱼ, and the running sums of λ|xⱼ|.
    private readonly int[] order;
    private readonly double[] sizes, along, sums;

    public TopKWalk(ILargestMagnitudes term, int n)
    {
        lambda = term.Weight;

        // With no weight all the pieces are the same one.
        k = lambda == 0 ? 0 : term.Count;
        slope = new double[n];
        order = new int[n];
        sizes = new double[n];
        along = new double[n];
        sums = new double[n + 1];
    }

    public override bool Walk(ReadOnlySpan<double> x, double eta, Visitor visit)
    {
        Sort(x);

        // A member that can neither leave nor change its sign within η is in every piece.
        slope.AsSpan().Clear();
        double firstOutside = k < x.Length ? sizes[k] : double.NegativeInfinity;
        int settled = 0;
        for (; settled < k && Math.Min(sizes[settled] - firstOutside, 2 * sizes[settled]) > eta; settled++)
            slope[order[settled]] = along[settled];
        return k - settled <= MaxDepth && Pick(member: settled, first: settled, gap: 0, eta, visit);
    }

    private void Sort(ReadOnlySpan<double> x)
    {
        for (int j = 0; j < x.Length; j++)
            (order[j], sizes[j]) = (j, -lambda * Math.Abs(x[j]));
        Array.Sort(sizes, order);
        for (int place = 0; place < x.Length; place++)
        {
            sizes[place] = -sizes[place];
            along[place] = x[order[place]] < 0 ? -lambda : lambda;
            sums[place + 1] = sums[place] + sizes[place];
        }
    }

    /// <summary>Tries each place from the first one on for this member, and then picks the later members.</summary>
    private bool Pick(int member, int first, double gap, double eta, Visitor visit)
    {
        if (member == k)
            return visit(slope, gap);
        int later = k - member - 1;
        for (int place = first; place + later < sizes.Length; place++)
        {
            // The later members lose least in the places right after this one.
            double laterLoss = sums[k] - sums[member + 1] - (sums[place + 1 + later] - sums[place + 1]);
            double gapAlong = gap + (sizes[member] - sizes[place]);
            double gapAgainst = gapAlong + 2 * sizes[place];
            if (gapAlong + laterLoss > eta)
                break;
            slope[order[place]] = along[place];
            if (!Pick(member + 1, place + 1, gapAlong, eta, visit))
                return false;
            slope[order[place]] = -along[place];
            if (gapAgainst + laterLoss <= eta && !Pick(member + 1, place + 1, gapAgainst, eta, visit))
                return false;
            slope[order[place]] = 0;
        }

        return true;
    }
}
