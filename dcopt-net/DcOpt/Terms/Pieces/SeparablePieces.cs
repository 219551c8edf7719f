namespace DcOpt;

/// <summary>Chooses among the exponentially many pieces of a sum of maxima one coordinate at a time.</summary>
internal static class SeparablePieces
{
    // Without a separable cost every trial is a whole step, so only this many are made.
    private const int MaxCoupledTrials = 256;

    /// <summary>
    /// On entry the slope belongs to a top piece of each coordinate. Returns whether no piece was overlooked.
    /// </summary>
    public static bool Choose(
        IRivalPieces pieces, ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        int trials = 0;
        double bestCost = double.NaN;
        double totalGap = 0;
        for (int j = 0; j < x.Length && trials < MaxCoupledTrials; j++)
        {
            double top = slope[j];
            var (rival, gap) = pieces.Rival(j, x[j], top);
            if (gap > eta || double.IsInfinity(gap) || rival == top)
                continue;
            if (judge.IsSeparable)
            {
                slope[j] = judge.CoordinateCost(j, rival) + gap < judge.CoordinateCost(j, top) ? rival : top;
                continue;
            }

            if (trials++ == 0)
                bestCost = judge.Cost(slope, 0);
            slope[j] = rival;
            double cost = judge.Cost(slope, totalGap + gap);
            if (cost < bestCost)
            {
                bestCost = cost;
                totalGap += gap;
            }
            else
            {
                slope[j] = top;
            }
        }

        return trials <= 1;
    }
}
