namespace DcOpt;

/// <summary>
/// Minimises ½wᵀGw + cᵀw for a semidefinite G, where w ≥ 0 and its leading entries sum to 1. The active-set method
/// of Wolfe (1976): add the most promising entry, minimise over the active ones, and drop those that reach zero.
/// </summary>
internal sealed class SimplexQp
{
    // Entries may enter a base number of times, and so many more for each one.
    private const int BaseRounds = 20;
    private const int RoundsPerEntry = 10;

    // A gain counts only above this share of the sizes that went into it.
    private const double RoundingShare = 4 * Vec.Epsilon;

    // The ridge on the diagonal, relative to it: the first one, its growth while the factorisation fails, and a floor.
    private const double FirstRidge = 1e-15;
    private const double RidgeGrowth = 30;
    private const double LeastPivot = 1e-150;

    private readonly Cholesky factor = new();
    private int[] active = [];
    private double[] slopes = [], step = [];
    private int count;

    // The leading entries, which sum to 1.
    private int vertices;

    /// <summary>The weights hold a feasible start on entry, or zeros for none.</summary>
    public void Solve(SquareMatrix gram, ReadOnlySpan<double> c, int summingToOne, Span<double> weights)
    {
        int n = gram.Size;
        count = 0;
        vertices = summingToOne;
        Vec.Grow(ref active, n);
        Vec.Grow(ref slopes, n);
        Vec.Grow(ref step, n);
        if (!weights[..vertices].ContainsAnyExcept(0.0))
        {
            int first = 0;
            for (int i = 1; i < vertices; i++)
                first = gram[i, i] / 2 + c[i] < gram[first, first] / 2 + c[first] ? i : first;
            weights[first] = 1;
        }

        for (int i = 0; i < n; i++)
        {
            if (weights[i] > 0)
                active[count++] = i;
        }

        int entered = -1;
        for (int round = 0; round < BaseRounds + RoundsPerEntry * n; round++)
        {
            SolveScope.ThrowIfCancelled();
            bool isBlocked = true;
            while (isBlocked && count > 1)
                isBlocked = MoveActive(gram, c, weights);
            int best = MostPromising(gram, c, weights);
            if (best < 0 || best == entered)
                break;
            active[count++] = best;
            entered = best;
        }
    }

    /// <summary>The inactive entry with the most negative reduced gradient, or −1.</summary>
    private int MostPromising(SquareMatrix gram, ReadOnlySpan<double> c, ReadOnlySpan<double> weights)
    {
        FindSlopes(gram, c, weights);
        double level = Vec.Dot(weights[..vertices], slopes);
        double size = 0;
        foreach (int i in active.AsSpan(0, count))
            size += weights[i] * Math.Sqrt(Math.Abs(gram[i, i]));
        int best = -1;
        double steepest = 0;
        for (int i = 0; i < gram.Size; i++)
        {
            double gain = (i < vertices ? level : 0) - slopes[i];
            double norm = Math.Sqrt(Math.Abs(gram[i, i]));
            double rounding = RoundingShare * (size * (norm + (i < vertices ? size : 0)) + Math.Abs(c[i]));
            if (weights[i] == 0 && gain > rounding && gain > steepest && !active.AsSpan(0, count).Contains(i))
                (best, steepest) = (i, gain);
        }

        return best;
    }

    private void FindSlopes(SquareMatrix gram, ReadOnlySpan<double> c, ReadOnlySpan<double> weights)
    {
        c[..gram.Size].CopyTo(slopes);
        foreach (int i in active.AsSpan(0, count))
            Vec.AddScaled(weights[i], gram.Row(i), slopes);
    }

    /// <summary>A Newton step in the active entries; true if one of them reached zero on the way.</summary>
    private bool MoveActive(SquareMatrix gram, ReadOnlySpan<double> c, Span<double> weights)
    {
        // The heaviest vertex goes last, and takes up whatever the others leave of the sum.
        int last = count - 1;
        for (int a = 0; a < last; a++)
        {
            bool isHeavier = active[last] >= vertices || weights[active[a]] > weights[active[last]];
            if (active[a] < vertices && isHeavier)
                (active[a], active[last]) = (active[last], active[a]);
        }

        FindSlopes(gram, c, weights);
        if (!TryNewtonStep(gram, c))
            return false;
        double length = 1;
        int blocking = -1;
        for (int a = 0; a < count; a++)
        {
            if (weights[active[a]] + length * step[a] < 0)
                (length, blocking) = (weights[active[a]] / -step[a], a);
        }

        for (int a = 0; a < count; a++)
            weights[active[a]] = a == blocking ? 0 : Math.Max(weights[active[a]] + length * step[a], 0);
        if (blocking >= 0)
            active[blocking] = active[--count];
        return blocking >= 0;
    }

    /// <summary>The ridge turns a flat direction into a long step, which drops an entry.</summary>
    private bool TryNewtonStep(SquareMatrix gram, ReadOnlySpan<double> c)
    {
        int last = count - 1;
        factor.Lower.Resize(last);
        for (double ridge = FirstRidge; ridge < 1; ridge *= RidgeGrowth)
        {
            LoadReducedSystem(gram, c, ridge);
            if (!factor.Factor())
                continue;
            factor.Solve(step);
            step[last] = 0;
            for (int a = 0; a < last; a++)
                step[last] -= active[a] < vertices ? step[a] : 0;
            return Vec.IsFinite(step.AsSpan(0, count));
        }

        return false;
    }

    /// <summary>Eliminates the last active entry: as another vertex rises, that one falls by as much.</summary>
    private void LoadReducedSystem(SquareMatrix gram, ReadOnlySpan<double> c, double ridge)
    {
        int origin = active[count - 1];
        for (int a = 0; a < count - 1; a++)
        {
            // The share of an entry is 1 if it takes part in the sum, and otherwise 0.
            int i = active[a];
            double shareI = i < vertices ? 1 : 0;
            for (int b = 0; b <= a; b++)
            {
                int j = active[b];
                double shareJ = j < vertices ? 1 : 0;
                double ofOrigin = gram[origin, j] - shareJ * gram[origin, origin];
                factor.Lower[a, b] = gram[i, j] - shareJ * gram[i, origin] - shareI * ofOrigin;
            }

            double sizeOfOrigin = Math.Abs(gram[origin, origin]) + Math.Abs(c[i] - c[origin]);
            factor.Lower[a, a] += ridge * (Math.Abs(gram[i, i]) + shareI * sizeOfOrigin) + LeastPivot;
            step[a] = shareI * slopes[origin] - slopes[i];
        }
    }
}
