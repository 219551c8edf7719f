namespace DcOpt;

/// <summary>
/// Minimises over the levels of given plateaus, on which x is exactly constant. The penalties are linearised on
/// their present sides and the levels move by Barzilai-Borwein steps; plateaus that meet merge, and one that reaches
/// zero or a bound stays there.
/// </summary>
internal sealed class Plateaus(Problem problem, TieGraph graph)
{
    private const int MaxSteps = 400;

    // A step is accepted if f exceeds its tangent by at most this multiple of the curvature times ‖step‖².
    private const double AcceptedExcess = 0.9;

    // The curvature grows by the first factor after a rejected step, and falls by at most the second otherwise.
    private const double CurvatureGrowth = 2, MostCurvatureFall = 4;

    // As shares of the size of x: a jump that the certificate takes for none, and a move that is only rounding.
    private const double NegligibleJump = 1e-8, NegligibleMove = 1e-14;

    private readonly DisjointSets sets = new(problem.Size + 1);
    private readonly Probes probes = new(problem.Size, problem.Simple.Box);

    // For each node, its plateau; for each edge, its coupling; and the edges that join different plateaus.
    private readonly int[] label = new int[problem.Size + 1], owner = Owners(problem), open = new int[problem.RowCount];

    // For each plateau: its level and the next, its bounds, its entries' number and summed offsets, and its slopes.
    private readonly double[] level = PerNode(problem), trial = PerNode(problem);
    private readonly double[] lower = PerNode(problem), upper = PerNode(problem);
    private readonly double[] counts = PerNode(problem), sums = PerNode(problem);
    private readonly double[] up = PerNode(problem), down = PerNode(problem);

    private readonly double[] gradient = new double[problem.Size];
    private readonly double[] lastPoint = new double[problem.Size], lastGradient = new double[problem.Size];
    private int plateaus, openCount;

    /// <summary>Minimises in place, from the means of x on the plateaus of the rows where z is zero.</summary>
    public void Solve(Span<double> x, ReadOnlySpan<double> z)
    {
        Join(x, z);
        Relabel(x);
        double value = problem.Gradient(x, gradient);
        double curvature = probes.FirstLipschitz(problem, x, gradient);
        for (int step = 0; step < MaxSteps && !SolveScope.ShouldStop(); step++)
        {
            x.CopyTo(lastPoint);
            gradient.CopyTo(lastGradient, 0);
            if (!Move(x, curvature, out bool merged))
                return;
            double next = problem.Gradient(x, gradient);
            double squaredLength = Vec.SquaredDistance(x, lastPoint);
            var (linear, secant) = ProductsWithStep(x);
            double allowed = AcceptedExcess * curvature * squaredLength + Rounding.Noise(value);
            if (merged || next - value - linear <= allowed)
            {
                value = next;
                if (secant > 0)
                    curvature = Math.Max(secant / squaredLength, curvature / MostCurvatureFall);
            }
            else
            {
                UndoStep(x);
                curvature *= CurvatureGrowth;
            }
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

    private static double[] PerNode(Problem problem) => new double[problem.Size + 1];

    private static int[] Owners(Problem problem) =>
        [.. problem.Couplings.SelectMany((coupling, i) => Enumerable.Repeat(i, coupling.Size))];

    private (double Left, double Right) EdgeSlopes(int k, double value) =>
        problem.Couplings[owner[k]].Outer.Slopes(k - problem.Couplings[owner[k]].Offset, value);

    private bool HasKink(int k) => EdgeSlopes(k, 0).Right > 0;

    /// <summary>The products of the last step with the gradient before it, and with the gradient's change.</summary>
    private (double Linear, double Secant) ProductsWithStep(ReadOnlySpan<double> x)
    {
        double linear = 0, secant = 0;
        for (int j = 0; j < x.Length; j++)
        {
            linear += lastGradient[j] * (x[j] - lastPoint[j]);
            secant += (gradient[j] - lastGradient[j]) * (x[j] - lastPoint[j]);
        }

        return (linear, secant);
    }

    private void UndoStep(Span<double> x)
    {
        lastPoint.CopyTo(x);
        lastGradient.CopyTo(gradient, 0);
        Relabel(x);
    }

    /// <summary>Joins the two ends of each edge that z puts at a kink of its penalty.</summary>
    private void Join(ReadOnlySpan<double> x, ReadOnlySpan<double> z)
    {
        double negligible = NegligibleJump * Math.Max(Vec.MaxAbs(x), problem.Small(x));
        sets.Reset();
        for (int k = 0; k < z.Length; k++)
        {
            // The certificate takes a negligible jump for none, but an infinitely steep penalty would charge for it.
            bool isNegligible = Math.Abs(z[k]) <= negligible * Math.Abs(graph.Weights[k]);
            bool isFlat = z[k] == 0 ? HasKink(k) : isNegligible && double.IsInfinity(EdgeSlopes(k, 0).Right);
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
            int root = sets.Root(j);
            label[j] = root == j ? AddPlateau(j < x.Length ? x[j] : 0) : label[root];
            if (j != graph.Ground)
                AddEntry(j, x[j]);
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

    private int AddPlateau(double firstLevel)
    {
        int p = plateaus++;
        level[p] = firstLevel;
        sums[p] = 0;
        counts[p] = 0;
        (lower[p], upper[p]) = (double.NegativeInfinity, double.PositiveInfinity);
        return p;
    }

    /// <summary>Sums offsets from the first level, so that a flat plateau keeps its level exactly.</summary>
    private void AddEntry(int j, double value)
    {
        int p = label[j];
        sums[p] += value - level[p];
        counts[p]++;
        var (low, high) = Limits.At(problem.Simple.Box, j);
        lower[p] = Math.Max(lower[p], low);
        upper[p] = Math.Min(upper[p], high);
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
        double largestMove = FindTrialLevels(curvature);
        merged = MergeCrossingPlateaus();
        if (merged)
        {
            // A plateau beside a steep penalty overshoots, so those that meet start again from their old mean.
            Relabel(x);
            return true;
        }

        trial.AsSpan(1, plateaus - 1).CopyTo(level.AsSpan(1));
        Spread(x);
        return largestMove > NegligibleMove * Vec.MaxAbs(x);
    }

    /// <summary>Returns the largest move. A level stops at zero, where a penalty may have a kink.</summary>
    private double FindTrialLevels(double curvature)
    {
        double largestMove = 0;
        for (int p = 1; p < plateaus; p++)
        {
            double slope = up[p] < 0 ? up[p] : down[p] > 0 ? down[p] : 0;
            double next = Vec.Clip(level[p] - slope / (curvature * counts[p]), lower[p], upper[p]);
            trial[p] = next * level[p] < 0 && !problem.Simple.IsSet ? 0 : next;
            largestMove = Math.Max(largestMove, Math.Abs(trial[p] - level[p]));
        }

        return largestMove;
    }

    private bool MergeCrossingPlateaus()
    {
        bool merged = false;
        foreach (int k in open.AsSpan(0, openCount))
        {
            int head = label[graph.Heads[k]], tail = label[graph.Tails[k]];
            bool crosses = (trial[head] - trial[tail]) * (level[head] - level[tail]) <= 0;
            if (crosses && HasKink(k))
                merged |= sets.Join(graph.Heads[k], graph.Tails[k]);
        }

        return merged;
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
            double jump = graph.Weights[k] * (level[head] - level[tail]);
            double slope = jump == 0 ? 0 : graph.Weights[k] * EdgeSlopes(k, jump).Right;
            up[head] += slope;
            down[head] += slope;
            up[tail] -= slope;
            down[tail] -= slope;
        }
    }
}
