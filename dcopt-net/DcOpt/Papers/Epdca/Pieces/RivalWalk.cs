namespace DcOpt;

/// <summary>The pieces of a sum with one maximum for each coordinate: every set of rivals that η allows.</summary>
internal sealed class RivalWalk(Term term, IRivalPieces rivals) : PieceWalk
{
    /// <summary>No gap is this low, so a walk with it visits the top piece alone.</summary>
    private const double OnlyTop = -1;

    private readonly OfferedWalk offered = new(term);
    private readonly double[] slope = new double[term.Size];
    private readonly (int Index, double Slope, double Gap)[] near = new (int, double, double)[term.Size];
    private Visitor? keepTop;
    private int nearCount;

    public override bool Walk(ReadOnlySpan<double> x, double eta, Visitor visit)
    {
        if (!offered.Walk(x, OnlyTop, keepTop ??= KeepTop))
            return false;
        nearCount = 0;
        for (int j = 0; j < x.Length; j++)
        {
            var (rival, gap) = rivals.Rival(j, x[j], slope[j]);
            if (gap <= eta && double.IsFinite(gap) && rival != slope[j])
                near[nearCount++] = (j, rival, gap);
        }

        return Extend(first: 0, depth: 0, gap: 0, eta, visit);
    }

    private bool KeepTop(ReadOnlySpan<double> top, double gap)
    {
        top.CopyTo(slope);
        return true;
    }

    /// <summary>Visits the current piece, and all that also take rivals from the first one on.</summary>
    private bool Extend(int first, int depth, double gap, double eta, Visitor visit)
    {
        if (depth > MaxDepth || !visit(slope, gap))
            return false;
        for (int i = first; i < nearCount; i++)
        {
            var (j, rival, rivalGap) = near[i];
            if (gap + rivalGap > eta)
                continue;
            double top = slope[j];
            slope[j] = rival;
            if (!Extend(i + 1, depth + 1, gap + rivalGap, eta, visit))
                return false;
            slope[j] = top;
        }

        return true;
    }
}
