namespace DcOpt;

/// <summary>
/// Support swaps under a limit on the nonzeros (Beck and Eldar 2013; Zhu, Wen, Zhu, Zhang and Wang 2020). A coordinate
/// is dropped and the rest refitted; the zeros with the steepest descent there are tried in its place.
/// </summary>
internal sealed class Swaps : Move, IDrawsStarts
{
    /// <summary>The zeros tried in place of each coordinate: these at first, and up to those if none helps.</summary>
    private const int FirstCandidates = 2, MaxCandidates = 8;

    /// <summary>Splicing ends when it would swap fewer coordinates at once than this.</summary>
    private const int LeastSpliced = 3;

    /// <summary>The random draws, for each variable, that a perturbation may spend on refilling the support.</summary>
    private const int DrawsPerVariable = 20;

    /// <summary>In place of the index of a coordinate.</summary>
    private const int None = -1;

    private readonly SupportFit fit;
    private readonly SupportBox support;
    private readonly SwapCurvatures curvatures;
    private readonly double[] gradient, scores, scratch, refitted;
    private readonly int[] candidates = new int[MaxCandidates];

    /// <summary>Coordinate k is this entry of x.</summary>
    private readonly int[] entries;

    private readonly int[] entering;
    private readonly bool[] isBanned;

    private Swaps(LocalSearch search, SupportFit fit)
        : base(search)
    {
        (this.fit, support, entries) = (fit, fit.Support, fit.Entries);
        curvatures = new SwapCurvatures(Problem, fit.KeepsSum && entries.Length == Problem.Size);
        entering = new int[fit.Limit];
        isBanned = new bool[entries.Length];
        scores = new double[entries.Length];
        scratch = new double[entries.Length];
        gradient = new double[Problem.Size];
        refitted = new double[Problem.Size];
    }

    /// <summary>Beside a separable loss alone, one projection finds the best support.</summary>
    public static MoveOnParts<Swaps>? For(LocalSearch search) =>
        search.Problem is { Opaque.IsEmpty: true, Smooth.IsEmpty: false } problem
        && (problem.Couplings.Length > 0 || !problem.Smooth.IsDiagonal)
        && SupportFit.AllOf(search).Select(fit => new Swaps(search, fit)).ToArray() is { Length: > 0 } moves
            ? new(search, moves)
            : null;

    /// <summary>
    /// Swaps until none helps. While the budget lasts, each coordinate is then banned in turn, which finds minima that
    /// no single swap leads to.
    /// </summary>
    public override void Run()
    {
        double[] x = [.. Search.X], trial = new double[x.Length];
        fit.KeepLargest(x);
        double value = Descend(x, Splice(x, Search.Value), MaxCandidates);
        for (int k = 0; k < entries.Length && !Budget.IsSpent; k++)
        {
            if (x[entries[k]] == 0 || fit.IsForced(k))
                continue;
            x.CopyTo(trial, 0);
            trial[entries[k]] = 0;
            isBanned[k] = true;
            double valueWithout = Descend(trial, double.PositiveInfinity, FirstCandidates);
            isBanned[k] = false;
            if (!SearchBudget.Beats(valueWithout, value))
                continue;
            trial.CopyTo(x, 0);
            value = Descend(x, valueWithout, FirstCandidates);

            // The support has changed, so the bans start over.
            k = -1;
        }

        Search.Offer(x, value);
    }

    /// <summary>Replaces about this share of the support, and descends without the coordinates that left.</summary>
    public void Perturb(Span<double> x, double share, ref SplitMix random)
    {
        fit.KeepLargest(x);

        // One nonzero always leaves, so that the start is a new one.
        int leaving = (int)(random.Next() * Nonzeros(x));
        int count = 0, seen = 0;
        for (int k = 0; k < entries.Length; k++)
        {
            bool isNonzero = x[entries[k]] != 0;
            support.Allow(k, fit.IsForced(k) || (isNonzero && seen++ != leaving && random.Next() >= share));
            count += support.Allows(k) ? 1 : 0;
            isBanned[k] = isNonzero && !support.Allows(k);
        }

        for (int draw = 0; count < fit.Limit && draw < DrawsPerVariable * entries.Length; draw++)
        {
            int k = (int)(random.Next() * entries.Length);
            count -= support.Allows(k) ? 1 : 0;
            support.Allow(k, true);
            count += support.Allows(k) ? 1 : 0;
        }

        double value = fit.Solve(x);
        if (!double.IsFinite(value))
            return;
        fit.X.CopyTo(x);
        Descend(x, value, FirstCandidates);
    }

    private int Nonzeros(ReadOnlySpan<double> x) => Vec.Nonzeros(entries.Gather(x, scratch));

    /// <summary>
    /// Many swaps at once: fits with some more coordinates, and keeps the largest (Dai and Milenkovic 2009).
    /// </summary>
    private double Splice(Span<double> x, double value)
    {
        int extra = fit.Limit / 2;
        while (extra >= LeastSpliced && !fit.HasCouplings && !Budget.IsSpent)
        {
            Problem.Gradient(x, gradient);
            for (int k = 0; k < entries.Length; k++)
            {
                support.Allow(k, x[entries[k]] != 0);
                scores[k] = x[entries[k]] != 0 ? double.NegativeInfinity : DescentRate(k, 0);
            }

            foreach (int k in Selection.Largest(scores, extra, scratch, entering))
                support.Allow(k, true);
            fit.Solve(x);
            for (int k = 0; k < entries.Length; k++)
                scores[k] = fit.IsForced(k) ? double.PositiveInfinity : Math.Abs(fit.X[entries[k]]);
            support.Choose(scores);
            double spliced = fit.Solve(fit.X);
            if (SearchBudget.Beats(spliced, value))
            {
                fit.X.CopyTo(x);
                value = spliced;
            }
            else
            {
                extra /= 2;
            }
        }

        return value;
    }

    /// <summary>
    /// How steeply the objective falls as a zero moves in a direction that its bounds allow. Under a fixed sum the
    /// other entries give way, and their mean gradient counts against it.
    /// </summary>
    private double DescentRate(int k, double meanGradient)
    {
        var (lower, upper) = fit.Range(k);
        double upwards = upper > 0 ? meanGradient - gradient[entries[k]] : double.NegativeInfinity;
        double downwards = lower < 0 && !fit.KeepsSum ? gradient[entries[k]] : double.NegativeInfinity;
        return Math.Max(upwards, downwards);
    }

    /// <summary>Swaps until none helps. The best few candidates of every coordinate come before any others.</summary>
    private double Descend(Span<double> x, double value, int candidateCount)
    {
        for (int from = 0, to = FirstCandidates; from < candidateCount && !Budget.IsSpent;)
            (from, to) = TrySwaps(x, ref value, from, to) ? (0, FirstCandidates) : (to, candidateCount);
        return value;
    }

    /// <summary>Tries to replace each nonzero by its candidates in this range of ranks.</summary>
    private bool TrySwaps(Span<double> x, ref double value, int from, int to)
    {
        bool improved = false;
        curvatures.MeasureAt(x);

        // Dropping no coordinate comes first: that adds one, to a support that has room.
        for (int i = None; i < entries.Length && !Budget.IsSpent; i++)
        {
            if (i == None ? Nonzeros(x) >= fit.Limit : x[entries[i]] == 0 || fit.IsForced(i))
                continue;
            for (int k = 0; k < entries.Length; k++)
                support.Allow(k, x[entries[k]] != 0 && k != i);
            foreach (int k in Candidates(x, i == None ? None : entries[i], to)[from..])
            {
                if (k == None || Budget.IsSpent)
                    break;
                support.Allow(k, true);
                double swapped = fit.Solve(refitted);
                support.Allow(k, false);
                if (!SearchBudget.Beats(swapped, value))
                    continue;
                fit.X.CopyTo(x);
                value = swapped;
                improved = true;
                curvatures.MeasureAt(x);
                break;
            }
        }

        return improved;
    }

    /// <summary>The zeros by their gain once x is refitted without an entry, padded with None.</summary>
    private Span<int> Candidates(ReadOnlySpan<double> x, int dropped, int count)
    {
        bool isRefitted = double.IsFinite(fit.Solve(x));
        (isRefitted ? fit.X : x).CopyTo(refitted);
        Problem.Gradient(refitted, gradient);
        if (isRefitted)
            fit.AddAdjoints(gradient);
        Span<double> weights = entries.Gather(refitted, scratch);
        double meanGradient = fit.KeepsSum ? Vec.Dot(entries.Gather(gradient, scores), weights) / Vec.Sum(weights) : 0;
        for (int k = 0; k < entries.Length; k++)
        {
            scores[k] = x[entries[k]] != 0 || isBanned[k]
                ? double.NegativeInfinity
                : DescentRate(k, meanGradient) / Math.Sqrt(curvatures.Without(dropped, entries[k]));
        }

        candidates.AsSpan().Fill(None);
        int eligible = entries.Length - scores.AsSpan().Count(double.NegativeInfinity);
        Span<int> best = Selection.Largest(scores, Math.Min(count, eligible), scratch, candidates);
        for (int k = 0; k < best.Length; k++)
            scratch[k] = -scores[best[k]];
        scratch.AsSpan(0, best.Length).Sort(best);
        return candidates.AsSpan(0, count);
    }
}
