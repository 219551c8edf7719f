namespace DcOpt;

/// <summary>Draws further starts: one in four from afar, and the others by disturbing a good minimum, gently or hard.</summary>
internal static class Restarts
{
    public static double[] Draw(Problem problem, double[] x0, Outcome good, int index, ref SplitMix random)
    {
        double[] x = [.. good.Certificate.IsFinite ? good.X : x0];
        bool isFresh = index % 4 == 1;
        double share = isFresh ? 1 : 0.1 + 0.5 * random.Next();
        problem.Simple.Enter(x);
        if (good.Certificate.IsFinite && PenaltySearch.Fits(problem))
            new PenaltySearch(problem).Kick(x, share, ref random);
        else if (good.Certificate.IsFinite && SupportSearch.Fits(problem))
            new SupportSearch(problem).Kick(x, share, ref random);
        else
            Scatter(problem, x, Math.Max(Vec.MaxAbs(x), Vec.MaxAbs(x0)) is > 0 and double size ? size : 1, share, ref random);
        return x;
    }

    /// <summary>Bounded entries are drawn afresh; the others move by up to a few times the size of x, or change sign in a run.</summary>
    private static void Scatter(Problem problem, double[] x, double size, double share, ref SplitMix random)
    {
        double reach = size * Math.Pow(10, share == 1 ? random.Next() - 0.3 : 1.5 * random.Next() - 1.1);
        int certain = (int)(random.Next() * x.Length), other = random.Next() < 0.5 ? x.Length : (int)(random.Next() * x.Length);
        bool reflects = share < 1 && problem.Simple.Box is null && random.Next() < 0.4;
        for (int j = 0; j < x.Length; j++)
        {
            var (lower, upper) = Limits.At(problem.Simple.Box, j);
            if (reflects)
                x[j] *= j >= Math.Min(certain, other) && j <= Math.Max(certain, other) ? -1 : 1;
            else if (j == certain || random.Next() < share)
                x[j] = upper - lower <= 1e3 * Math.Max(size, 1) ? lower + (upper - lower) * random.Next() : x[j] + reach * (2 * random.Next() - 1);
        }
    }
}
