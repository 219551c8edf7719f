using System.Numerics;

namespace DcOpt;

/// <summary>
/// The best staircase on a grid of levels, by dynamic programming (Viterbi 1967), for one nonconvex penalty on the
/// differences of neighbours. The loss is replaced by a separable quadratic above it, which is exact for a distance.
/// Each round refits the levels found and puts them on the next grid.
/// </summary>
internal sealed class ChainSearch
{
    private const double Work = 3e7;
    private const int LeastLevels = 24, MostLevels = 320, MaxSize = 400_000, MaxRounds = 4;

    private readonly Problem problem;
    private readonly ProxPart penalty;
    private readonly Plateaus plateaus;
    private readonly bool[] isLinked;
    private readonly double[] levels, jumps, costs, gradient, curvatures, trial, rows;
    private readonly double weight;

    private ChainSearch(Problem problem, TieGraph graph)
    {
        int n = problem.Size, count = (int)Math.Clamp(Math.Sqrt(Work / n), LeastLevels, MostLevels) & ~7;
        (this.problem, penalty, plateaus, weight) = (problem, problem.Couplings[0].Outer, new(problem, graph), graph.Weights[0]);
        (levels, jumps, costs, rows) = (new double[count], new double[count * count], SolveScope.Borrow(n * count), new double[problem.RowCount]);
        (isLinked, gradient, curvatures, trial) = (new bool[n], new double[n], new double[n], new double[n]);
        for (int k = 0; k < rows.Length; k++)
            isLinked[Math.Max(graph.Heads[k], graph.Tails[k])] = true;
        foreach (var (factor, term) in problem.Smooth.Parts)
        {
            double bound = term is IDiagonalQuadratic ? 0 : term.Lipschitz(1e-2);
            for (int j = 0; j < n; j++)
                curvatures[j] += Math.Abs(factor) * ((term as IDiagonalQuadratic)?.CurvatureAt(j) ?? bound);
        }
    }

    /// <summary>Null if the problem has another form.</summary>
    public static ChainSearch? For(Problem problem) =>
        problem is { Couplings: [{ Outer: { CanJump: true, Core: IEntrywisePenalty { Penalty.Lam.IsScalar: true } } }], Simple.IsSeparable: true, Opaque.IsEmpty: true, Size: <= MaxSize }
        && TieGraph.Of(problem) is { IsComplete: true } graph
        && Enumerable.Range(0, problem.RowCount).All(k =>
            Math.Abs(graph.Heads[k] - graph.Tails[k]) == 1 && graph.Tails[k] != graph.Ground && Math.Abs(graph.Weights[k]) == Math.Abs(graph.Weights[0]))
        && new ChainSearch(problem, graph) is var search && Vec.IsFinite(search.curvatures) ? search : null;

    public bool Improve(Span<double> x, double value)
    {
        double first = value;
        var random = new SplitMix(17);
        for (int round = 0; round < MaxRounds && !SolveScope.ShouldStop(); round++)
        {
            problem.Gradient(x, gradient);
            ChooseLevels(x, random.Next());
            FindStaircase(x);
            problem.Couplings[0].Map.Apply(trial, rows);
            plateaus.Solve(trial, rows);
            double found = problem.Objective(trial);
            if (!SearchBudget.Beats(found, value))
                break;
            trial.CopyTo(x);
            value = found;
        }

        return value < first;
    }

    /// <summary>Zero, the levels of x if they are few, and an even grid over where the loss would put the entries.</summary>
    private void ChooseLevels(ReadOnlySpan<double> x, double offset)
    {
        double low = double.PositiveInfinity, high = double.NegativeInfinity;
        int count = 1;
        levels[0] = 0;
        for (int j = 0; j < x.Length; j++)
        {
            double free = Limits.Clip(problem.Simple.Box, j, curvatures[j] > 0 ? x[j] - gradient[j] / curvatures[j] : x[j]);
            (low, high) = (Math.Min(low, Math.Min(free, x[j])), Math.Max(high, Math.Max(free, x[j])));
            if (count < levels.Length / 2 && (j == 0 || x[j] != x[j - 1]) && !levels.AsSpan(0, count).Contains(x[j]))
                levels[count++] = x[j];
        }

        for (int a = count; a < levels.Length; a++)
            levels[a] = Vec.Clip(low + (high - low) * (a - count - offset) / (levels.Length - count - 2), low, high);
        for (int a = 0; a < levels.Length; a++)
        {
            for (int b = 0; b < levels.Length; b++)
                jumps[a * levels.Length + b] = penalty.ChangeAt(0, 0, weight * (levels[a] - levels[b]));
        }
    }

    private void FindStaircase(ReadOnlySpan<double> x)
    {
        int count = levels.Length;
        for (int j = 0; j < x.Length; j++)
        {
            Span<double> here = costs.AsSpan(j * count, count);
            here.Fill(isLinked[j] ? double.PositiveInfinity : 0);
            if (isLinked[j])
                Extend(costs.AsSpan((j - 1) * count, count), here);
            for (int a = 0; a < count; a++)
            {
                double move = levels[a] - x[j];
                here[a] += Limits.Clip(problem.Simple.Box, j, levels[a]) != levels[a] ? 1e200
                    : move * (gradient[j] + curvatures[j] * move / 2) + problem.Simple.ChangeAt(j, 0, levels[a]);
            }
        }

        for (int j = x.Length - 1, next = 0; j >= 0; j--)
        {
            Span<double> here = costs.AsSpan(j * count, count);
            if (j + 1 < x.Length && isLinked[j + 1])
                Vec.AddScaled(1, jumps.AsSpan(next * count, count), here);
            next = System.Numerics.Tensors.TensorPrimitives.IndexOfMin<double>(here);
            trial[j] = Limits.Clip(problem.Simple.Box, j, levels[next]);
        }
    }

    /// <summary>The cheapest way to each level. A level that is cheaper to reach by a jump is never worth jumping from.</summary>
    private void Extend(ReadOnlySpan<double> before, Span<double> here)
    {
        int count = before.Length, best = System.Numerics.Tensors.TensorPrimitives.IndexOfMin(before);
        for (int a = 0; a < count; a++)
        {
            if (a != best && before[a] >= before[best] + jumps[best * count + a])
                continue;
            var start = new Vector<double>(before[a]);
            for (int b = 0; b < count; b += Vector<double>.Count)
                Vector.MinNative(new Vector<double>(here[b..]), start + new Vector<double>(jumps, a * count + b)).CopyTo(here[b..]);
        }
    }
}
