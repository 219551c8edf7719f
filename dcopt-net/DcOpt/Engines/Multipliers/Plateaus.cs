namespace DcOpt;

/// <summary>
/// Minimises over the levels of given plateaus, on which x is exactly constant. The penalties are linearised on
/// their present sides and the levels move by Barzilai-Borwein steps; plateaus that meet merge, and one that reaches
/// zero or a bound stays there.
/// </summary>
internal sealed class Plateaus(Problem problem, TieGraph graph)
{
    private const int MaxSteps = 400;

    private readonly DisjointSets sets = new(problem.Size + 1);
    private readonly Probes probes = new(problem.Size, problem.Simple.Box);
    private readonly int[] label = new int[problem.Size + 1];
    private readonly double[] sums = new double[problem.Size + 1], counts = new double[problem.Size + 1], level = new double[problem.Size + 1];
    private readonly double[] trial = new double[problem.Size + 1], lower = new double[problem.Size + 1], upper = new double[problem.Size + 1];
    private readonly double[] gradient = new double[problem.Size], lastGradient = new double[problem.Size], lastPoint = new double[problem.Size];
    private readonly double[] up = new double[problem.Size + 1], down = new double[problem.Size + 1];
    private readonly int[] open = new int[problem.RowCount], owner = Owners(problem);
    private int plateaus, openCount;

    /// <summary>Starts from the plateaus of the rows where z is zero, at the means of x; leaves the minimiser in x.</summary>
    public void Solve(Span<double> x, ReadOnlySpan<double> z)
    {
        Join(x, z);
        Relabel(x);
        double value = problem.Gradient(x, gradient), curvature = probes.FirstLipschitz(problem, x, gradient);
        for (int step = 0; step < MaxSteps && !SolveScope.ShouldStop(); step++)
        {
            x.CopyTo(lastPoint);
            gradient.CopyTo(lastGradient, 0);
            if (!Move(x, curvature, out bool merged))
                return;
            double next = problem.Gradient(x, gradient), linear = 0, bend = 0, squares = Vec.SquaredDistance(x, lastPoint);
            for (int j = 0; j < x.Length; j++)
            {
                linear += lastGradient[j] * (x[j] - lastPoint[j]);
                bend += (gradient[j] - lastGradient[j]) * (x[j] - lastPoint[j]);
            }

            if (!merged && !(next - value - linear <= 0.9 * curvature * squares + Rounding.Noise(value)))
            {
                lastPoint.CopyTo(x);
                lastGradient.CopyTo(gradient, 0);
                Relabel(x);
                curvature *= 2;
                continue;
            }

            value = next;
            curvature = bend > 0 ? Math.Max(bend / squares, curvature / 4) : curvature;
        }
    }

    /// <summary>Only averages. A plateau that has an exact zero or an active bound in it goes there.</summary>
    public void Flatten(Span<double> x, ReadOnlySpan<double> z)
    {
        Join(x, z);
        x.CopyTo(lastPoint);
        Relabel(x);
        for (int j = 0; j < x.Length; j++)
        {
            var (low, high) = Limits.At(problem.Simple.Box, j);
            if (label[j] > 0 && (lastPoint[j] == 0 || lastPoint[j] == low || lastPoint[j] == high))
                level[label[j]] = lastPoint[j];
        }

        Spread(x);
        problem.Simple.Enter(x);
    }

    private static int[] Owners(Problem problem) => [.. problem.Couplings.SelectMany((coupling, i) => Enumerable.Repeat(i, coupling.Size))];

    private (double Left, double Right) EdgeSlopes(int k, double value) =>
        problem.Couplings[owner[k]].Outer.Slopes(k - problem.Couplings[owner[k]].Offset, value);

    private bool HasKink(int k) => EdgeSlopes(k, 0).Right > 0;

    /// <summary>The certificate takes a negligible jump for none, so it must go where the penalty would charge for it in full.</summary>
    private void Join(ReadOnlySpan<double> x, ReadOnlySpan<double> z)
    {
        double negligible = 1e-8 * Math.Max(Vec.MaxAbs(x), problem.Small(x));
        sets.Reset();
        for (int k = 0; k < z.Length; k++)
        {
            bool isFlat = z[k] == 0 ? HasKink(k) : Math.Abs(z[k]) <= negligible * Math.Abs(graph.Weights[k]) && double.IsInfinity(EdgeSlopes(k, 0).Right);
            if (isFlat && graph.Weights[k] != 0)
                sets.Join(graph.Heads[k], graph.Tails[k]);
        }
    }

    /// <summary>Numbers the plateaus, the ground's first, and puts each at its mean.</summary>
    private void Relabel(Span<double> x)
    {
        plateaus = 0;
        for (int j = graph.Ground; j >= 0; j--)
        {
            int root = sets.Root(j), p = label[j] = root == j ? plateaus++ : label[root];
            if (root == j)
                (level[p], sums[p], counts[p], lower[p], upper[p]) = (j < x.Length ? x[j] : 0, 0, 0, double.NegativeInfinity, double.PositiveInfinity);
            if (j == graph.Ground)
                continue;
            var (low, high) = Limits.At(problem.Simple.Box, j);
            (sums[p], counts[p], lower[p], upper[p]) = (sums[p] + (x[j] - level[p]), counts[p] + 1, Math.Max(lower[p], low), Math.Min(upper[p], high));
        }

        for (int p = 1; p < plateaus; p++)
            level[p] = Vec.Clip(level[p] + sums[p] / counts[p], lower[p], upper[p]);
        openCount = 0;
        for (int k = 0; k < open.Length; k++)
        {
            if (label[graph.Heads[k]] != label[graph.Tails[k]])
                open[openCount++] = k;
        }

        Spread(x);
    }

    private void Spread(Span<double> x)
    {
        for (int j = 0; j < x.Length; j++)
            x[j] = Limits.Clip(problem.Simple.Box, j, level[label[j]]);
    }

    /// <summary>One proximal gradient step in the levels; false if none of them moves beyond rounding.</summary>
    private bool Move(Span<double> x, double curvature, out bool merged)
    {
        FindSlopes(x);
        double largest = 0;
        for (int p = 1; p < plateaus; p++)
        {
            double slope = up[p] < 0 ? up[p] : down[p] > 0 ? down[p] : 0, next = Vec.Clip(level[p] - slope / (curvature * counts[p]), lower[p], upper[p]);
            trial[p] = next * level[p] < 0 && !problem.Simple.IsSet ? 0 : next;
            largest = Math.Max(largest, Math.Abs(trial[p] - level[p]));
        }

        merged = false;
        foreach (int k in open.AsSpan(0, openCount))
        {
            int head = label[graph.Heads[k]], tail = label[graph.Tails[k]];
            if ((trial[head] - trial[tail]) * (level[head] - level[tail]) <= 0 && HasKink(k))
                merged |= sets.Join(graph.Heads[k], graph.Tails[k]);
        }

        if (merged)
        {
            // The step of a plateau beside a steep penalty overshoots, so those that meet start again from their old mean.
            Relabel(x);
            return true;
        }

        trial.AsSpan(1, plateaus - 1).CopyTo(level.AsSpan(1));
        Spread(x);
        return largest > 1e-14 * Vec.MaxAbs(x);
    }

    /// <summary>The derivative of the objective as each plateau rises, and as it falls.</summary>
    private void FindSlopes(ReadOnlySpan<double> x)
    {
        up.AsSpan(0, plateaus).Clear();
        down.AsSpan(0, plateaus).Clear();
        for (int j = 0; j < x.Length; j++)
        {
            var (left, right) = problem.Simple.Slopes(j, x[j]);
            up[label[j]] += gradient[j] + right;
            down[label[j]] += gradient[j] + left;
        }

        foreach (int k in open.AsSpan(0, openCount))
        {
            int head = label[graph.Heads[k]], tail = label[graph.Tails[k]];
            double value = graph.Weights[k] * (level[head] - level[tail]), pull = value == 0 ? 0 : graph.Weights[k] * EdgeSlopes(k, value).Right;
            (up[head], down[head]) = (up[head] + pull, down[head] + pull);
            (up[tail], down[tail]) = (up[tail] - pull, down[tail] - pull);
        }
    }
}
