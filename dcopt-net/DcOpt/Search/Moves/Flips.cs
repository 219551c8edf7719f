namespace DcOpt;

/// <summary>
/// Sends discrete entries to neighbouring values, and fits the continuous ones again: many at once while a model of
/// the objective promises a gain, then one at a time, then a few at random, which is what equalities need.
/// </summary>
internal sealed class Flips(LocalSearch search) : Move(search), IDrawsStarts
{
    /// <summary>The random flips end after this many failures for each discrete entry.</summary>
    private const int FailuresPerEntry = 8;

    /// <summary>They change from two to this many entries.</summary>
    private const int MostFlipped = 4;

    private readonly Choices choices = search.Landscape.Choices;
    private readonly double[] point = new double[search.Problem.Size];

    public static Flips? For(LocalSearch search) => search.Landscape.Choices.IsEmpty ? null : new(search);

    public override void Run()
    {
        // A coordinate walk has seen all there is.
        bool isQuadratic = Search.Landscape.IsQuadratic && Problem.Subtracted.IsEmpty && Problem.Simple.IsSet;
        if (choices is { IsAll: true, HasOnlyLinearRows: true } && isQuadratic && CoordinateWalk.Fits(Search))
            return;
        while (!Budget.IsSpent)
        {
            var ranked = Rank();
            if (!TryBatches(ranked) && !TrySingles(ranked) && !TryRandom(ranked))
                return;
        }
    }

    public void Perturb(Span<double> x, double share, ref SplitMix random)
    {
        foreach (int j in choices.Entries)
            x[j] = random.Next() < share ? choices.Any(j, ref random) : x[j];
    }

    /// <summary>Every flip, by the change that the slope of the Lagrangian and the curvature of f predict.</summary>
    private Flip[] Rank()
    {
        double[] x = Search.X, gradient = new double[x.Length], diagonal = new double[x.Length];
        Problem.Gradient(x, gradient);
        foreach (var (weight, term) in Problem.Smooth.Parts)
            term.TryAddDiagonal(x, weight, diagonal);
        List<Flip> flips = [];
        foreach (int j in choices.Entries)
        {
            var (below, above) = choices.Neighbours(j, x[j]);
            foreach (double target in (ReadOnlySpan<double>)[below, above])
            {
                double step = target - x[j];
                if (step != 0)
                    flips.Add(new(j, target, step * (gradient[j] + diagonal[j] * step / 2)));
            }
        }

        Budget.ChargePass();
        return [.. flips.OrderBy(flip => flip.Change)];
    }

    private bool TryBatches(Flip[] ranked)
    {
        for (int count = ranked.Count(flip => flip.Change < 0); count > 1 && !Budget.IsSpent; count /= 2)
        {
            if (Try(ranked.AsSpan(0, count)))
                return true;
        }

        return false;
    }

    private bool TrySingles(Flip[] ranked)
    {
        bool hasGained = false;
        for (int k = 0; k < ranked.Length && !Budget.IsSpent; k++)
            hasGained |= Try(ranked.AsSpan(k, 1));
        return hasGained;
    }

    private bool TryRandom(Flip[] ranked)
    {
        Span<Flip> chosen = stackalloc Flip[MostFlipped];
        for (int failures = 0; failures < FailuresPerEntry * ranked.Length && !Budget.IsSpent; failures++)
        {
            // Squares favour few flips, and promising ones.
            int count = 2 + (int)(Math.Pow(Search.Random.Next(), 2) * (MostFlipped - 1));
            for (int k = 0; k < count; k++)
                chosen[k] = ranked[(int)(Math.Pow(Search.Random.Next(), 2) * ranked.Length)];
            if (Try(chosen[..count]))
                return true;
        }

        return false;
    }

    private bool Try(ReadOnlySpan<Flip> flips)
    {
        Search.X.CopyTo(point, 0);
        choices.Round(point);
        foreach (var (j, target, _) in flips)
            point[j] = target;
        return choices.Settle(point);
    }

    private readonly record struct Flip(int Entry, double Target, double Change);
}
