namespace DcOpt;

/// <summary>Draws further starts: some from afar, and the others by perturbing a good minimum.</summary>
internal static class Restarts
{
    /// <summary>One start in so many is fresh: all of its entries are drawn anew.</summary>
    private const int FreshPeriod = 4;

    /// <summary>The other starts perturb a share of the entries, drawn uniformly from this range.</summary>
    private const double LeastShare = 0.1, ShareRange = 0.5;

    /// <summary>The range of log₁₀ of how far an entry of a fresh start may move, relative to the size of x.</summary>
    private const double FreshLeastExponent = -0.3, FreshExponentRange = 1;

    /// <summary>The same for a perturbed start.</summary>
    private const double LeastExponent = -1.1, ExponentRange = 1.5;

    /// <summary>The chance that a perturbation without bounds changes the signs of a run of entries instead.</summary>
    private const double ReflectionChance = 0.4;

    /// <summary>The chance that this run goes on to the last entry.</summary>
    private const double OpenRunChance = 0.5;

    /// <summary>Bounds further apart than this many times the size of x are too wide to draw between.</summary>
    private const double WidestBounds = 1e3;

    public static double[] Draw(Problem problem, double[] x0, Outcome good, int index, ref SplitMix random)
    {
        double[] x = [.. good.Certificate.IsFinite ? good.X : x0];
        bool isFresh = index % FreshPeriod == 1;
        double share = isFresh ? 1 : LeastShare + ShareRange * random.Next();
        problem.Simple.Enter(x);
        double scale = Math.Max(Vec.MaxAbs(x), Vec.MaxAbs(x0)) is > 0 and double size ? size : 1;
        if (good.Certificate.IsFinite && PenaltySearch.Fits(problem))
            new PenaltySearch(problem).Perturb(x, share, ref random);
        else if (good.Certificate.IsFinite && SupportSearch.Fits(problem))
            new SupportSearch(problem).Perturb(x, share, ref random);
        else
            Scatter(problem.Simple.Box, x, scale, share, ref random);
        return x;
    }

    /// <summary>
    /// Draws bounded entries afresh and moves the others by up to a few times the scale, or changes signs in a run.
    /// </summary>
    private static void Scatter(Limits? box, double[] x, double scale, double share, ref SplitMix random)
    {
        bool isFresh = share == 1;
        double exponent = isFresh
            ? FreshLeastExponent + FreshExponentRange * random.Next()
            : LeastExponent + ExponentRange * random.Next();
        double radius = scale * Math.Pow(10, exponent);

        // One entry always changes, so that the start is a new one.
        int chosen = (int)(random.Next() * x.Length);
        int runEnd = random.Next() < OpenRunChance ? x.Length - 1 : (int)(random.Next() * x.Length);
        if (!isFresh && box is null && random.Next() < ReflectionChance)
        {
            for (int j = Math.Min(chosen, runEnd); j <= Math.Max(chosen, runEnd); j++)
                x[j] = -x[j];
            return;
        }

        for (int j = 0; j < x.Length; j++)
        {
            if (j != chosen && random.Next() >= share)
                continue;
            var (lower, upper) = Limits.At(box, j);
            x[j] = upper - lower <= WidestBounds * Math.Max(scale, 1)
                ? lower + (upper - lower) * random.Next()
                : x[j] + radius * (2 * random.Next() - 1);
        }
    }
}
