namespace DcOpt;

/// <summary>
/// Minimises ½wᵀGw + cᵀw for a semidefinite G, where w ≥ 0 and its leading entries sum to 1. The active-set method
/// of Wolfe (1976): add the most promising entry, minimise over the active ones, and drop those that reach zero.
/// </summary>
internal sealed class SimplexQp
{
    private readonly Cholesky factor = new();
    private int[] active = [];
    private double[] slopes = [], step = [];
    private int count, vertices;

    /// <summary>The weights hold a feasible start on entry, or zeros for none.</summary>
    public void Solve(SquareMatrix gram, ReadOnlySpan<double> c, int summingToOne, Span<double> weights)
    {
        int n = gram.Size;
        (count, vertices) = (0, summingToOne);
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

        for (int round = 0, entered = -1; round < 20 + 10 * n; round++)
        {
            SolveScope.ThrowIfCancelled();
            for (bool blocked = true; blocked && count > 1;)
                blocked = MoveActive(gram, c, weights);
            int best = MostPromising(gram, c, weights);
            if (best < 0 || best == entered)
                break;
            active[count++] = entered = best;
        }
    }

    private int MostPromising(SquareMatrix gram, ReadOnlySpan<double> c, ReadOnlySpan<double> weights)
    {
        FindSlopes(gram, c, weights);
        double level = Vec.Dot(weights[..vertices], slopes), size = 0, steepest = 0;
        foreach (int i in active.AsSpan(0, count))
            size += weights[i] * Math.Sqrt(Math.Abs(gram[i, i]));
        int best = -1;
        for (int i = 0; i < gram.Size; i++)
        {
            double gain = (i < vertices ? level : 0) - slopes[i], reach = Math.Sqrt(Math.Abs(gram[i, i]));
            double rounding = 4 * Vec.Epsilon * (size * (reach + (i < vertices ? size : 0)) + Math.Abs(c[i]));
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
            if (active[a] < vertices && (active[last] >= vertices || weights[active[a]] > weights[active[last]]))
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
        int last = count - 1, origin = active[last];
        factor.Lower.Resize(last);
        for (double ridge = 1e-15; ridge < 1; ridge *= 30)
        {
            for (int a = 0; a < last; a++)
            {
                int i = active[a];
                double si = i < vertices ? 1 : 0;
                for (int b = 0; b <= a; b++)
                {
                    double sj = active[b] < vertices ? 1 : 0;
                    factor.Lower[a, b] = gram[i, active[b]] - sj * gram[i, origin] - si * (gram[origin, active[b]] - sj * gram[origin, origin]);
                }

                factor.Lower[a, a] += ridge * (Math.Abs(gram[i, i]) + si * (Math.Abs(gram[origin, origin]) + Math.Abs(c[i] - c[origin]))) + 1e-150;
                step[a] = si * slopes[origin] - slopes[i];
            }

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
}
