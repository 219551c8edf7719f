using System.Numerics;
using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// The best staircase on a grid of levels, by dynamic programming (Viterbi 1967), for one nonconvex penalty on the
/// differences of neighbours. The loss is replaced by a separable quadratic above it, which is exact for a distance.
/// Each round refits the levels found and puts them on the next grid.
/// </summary>
internal sealed class Staircase : Move
{
    /// <summary>The arithmetic of one round, entries times levels squared, which sets the number of levels.</summary>
    private const double Work = 3e7;

    /// <summary>The range of the number of levels.</summary>
    private const int LeastLevels = 24, MostLevels = 320;

    /// <summary>That number is a multiple of this, so that it fills whole SIMD registers of any width.</summary>
    private const int LevelMultiple = 8;

    /// <summary>The most entries, since a cost is stored for each entry and level.</summary>
    private const int MaxSize = 400_000;

    /// <summary>The most grids that are tried.</summary>
    private const int MaxRounds = 4;

    /// <summary>The relative accuracy of the Lipschitz constant in the quadratic above the loss.</summary>
    private const double LipschitzAccuracy = 1e-2;

    /// <summary>The cost of a level outside the bounds. It is finite so that costs can still be compared.</summary>
    private const double InfeasibleCost = 1e200;

    /// <summary>The problem without its constraint rows.</summary>
    private readonly Problem problem;
    private readonly ProxPart penalty;
    private readonly Plateaus plateaus;
    private readonly double weight;
    private readonly double[] levels, gradient, curvatures, trial, differences;

    /// <summary>Whether the difference between an entry and the one before it is penalised.</summary>
    private readonly bool[] isLinked;

    /// <summary>The penalty on a jump, for each pair of levels.</summary>
    private readonly double[] jumps;

    /// <summary>For each entry and level, the least cost of the entries up to it if it takes that level.</summary>
    private readonly double[] costs;

    private Staircase(LocalSearch search, Problem problem, TieGraph graph)
        : base(search)
    {
        int n = problem.Size;
        int count = (int)Math.Clamp(Math.Sqrt(Work / n), LeastLevels, MostLevels) / LevelMultiple * LevelMultiple;
        this.problem = problem;
        penalty = problem.Couplings[0].Outer;
        plateaus = new Plateaus(problem, graph);
        weight = graph.Weights[0];
        levels = new double[count];
        jumps = new double[count * count];
        costs = SolveScope.Borrow(n * count);
        differences = new double[problem.RowCount];
        gradient = new double[n];
        trial = new double[n];
        curvatures = MajorisingCurvatures(problem);
        isLinked = new bool[n];
        for (int k = 0; k < differences.Length; k++)
            isLinked[Math.Max(graph.Heads[k], graph.Tails[k])] = true;
    }

    public override bool Repeats => false;

    public static Move? For(LocalSearch search)
    {
        if (!Array.Exists(search.Problem.Couplings, coupling => coupling.Outer.CanJump))
            return null;
        Problem problem = search.WithoutRows();
        var move = ChainOf(problem) is { } graph ? new Staircase(search, problem, graph) : null;
        return move is not null && Vec.IsFinite(move.curvatures) ? move : null;
    }

    /// <summary>Null if the problem has another form.</summary>
    public static TieGraph? ChainOf(Problem problem) =>
        HasOneJumpPenalty(problem)
        && TieGraph.Of(problem) is { IsComplete: true } graph
        && Enumerable.Range(0, problem.RowCount).All(row => IsChainLink(graph, row))
            ? graph
            : null;

    public override void Run()
    {
        double[] x = [.. Search.X];
        double first = problem.Objective(x), value = first;
        for (int round = 0; round < MaxRounds && !SolveScope.ShouldStop(); round++)
        {
            problem.Gradient(x, gradient);
            ChooseLevels(x, Search.Random.Next());
            FindStaircase(x);
            problem.Couplings[0].Map.Apply(trial, differences);
            plateaus.Solve(trial, differences);
            double found = problem.Objective(trial);
            if (!SearchBudget.Beats(found, value))
                break;
            trial.CopyTo(x, 0);
            value = found;
        }

        if (value < first)
            Search.Propose(x);
    }

    private static bool HasOneJumpPenalty(Problem problem) =>
        problem is { Simple.IsSeparable: true, Opaque.IsEmpty: true, Size: <= MaxSize }
        && problem.Couplings is [{ Outer: { CanJump: true, Core: IEntrywisePenalty { Penalty.Lam.IsScalar: true } } }];

    /// <summary>Whether a row is the difference of two neighbours, with the weight of the first row.</summary>
    private static bool IsChainLink(TieGraph graph, int row) =>
        Math.Abs(graph.Heads[row] - graph.Tails[row]) == 1
        && graph.Tails[row] != graph.Ground
        && Math.Abs(graph.Weights[row]) == Math.Abs(graph.Weights[0]);

    /// <summary>The diagonal of a quadratic that lies above the loss.</summary>
    private static double[] MajorisingCurvatures(Problem problem)
    {
        var diagonal = new double[problem.Size];
        foreach (var (factor, term) in problem.Smooth.Parts)
        {
            var exact = term as IDiagonalQuadratic;
            double bound = exact is null ? term.Lipschitz(LipschitzAccuracy) : 0;
            for (int j = 0; j < diagonal.Length; j++)
                diagonal[j] += Math.Abs(factor) * (exact?.CurvatureAt(j) ?? bound);
        }

        return diagonal;
    }

    /// <summary>
    /// Zero, the levels of x if they are few, and an even grid over where the loss would put the entries. The grid is
    /// shifted by the offset, a fraction of its spacing.
    /// </summary>
    private void ChooseLevels(ReadOnlySpan<double> x, double offset)
    {
        double low = double.PositiveInfinity;
        double high = double.NegativeInfinity;
        int count = 1;
        levels[0] = 0;
        for (int j = 0; j < x.Length; j++)
        {
            double minimiser = curvatures[j] > 0 ? x[j] - gradient[j] / curvatures[j] : x[j];
            minimiser = Limits.Clip(problem.Simple.Box, j, minimiser);
            low = Math.Min(low, Math.Min(minimiser, x[j]));
            high = Math.Max(high, Math.Max(minimiser, x[j]));
            bool startsPlateau = j == 0 || x[j] != x[j - 1];
            if (count < levels.Length / 2 && startsPlateau && !levels.AsSpan(0, count).Contains(x[j]))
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

    /// <summary>Fills the costs from the first entry on, and then reads the best levels back into the trial.</summary>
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
                bool isFeasible = Limits.Clip(problem.Simple.Box, j, levels[a]) == levels[a];
                here[a] += isFeasible
                    ? move * (gradient[j] + curvatures[j] * move / 2) + problem.Simple.ChangeAt(j, 0, levels[a])
                    : InfeasibleCost;
            }
        }

        for (int j = x.Length - 1, next = 0; j >= 0; j--)
        {
            Span<double> here = costs.AsSpan(j * count, count);
            if (j + 1 < x.Length && isLinked[j + 1])
                Vec.AddScaled(1, jumps.AsSpan(next * count, count), here);
            next = TensorPrimitives.IndexOfMin<double>(here);
            trial[j] = Limits.Clip(problem.Simple.Box, j, levels[next]);
        }
    }

    /// <summary>
    /// The cheapest way to each level. A level that is cheaper to reach by a jump is never worth jumping from.
    /// </summary>
    private void Extend(ReadOnlySpan<double> before, Span<double> here)
    {
        int count = before.Length;
        int best = TensorPrimitives.IndexOfMin(before);
        for (int a = 0; a < count; a++)
        {
            if (a != best && before[a] >= before[best] + jumps[best * count + a])
                continue;
            var start = new Vector<double>(before[a]);
            for (int b = 0; b < count; b += Vector<double>.Count)
            {
                Vector<double> byJump = start + new Vector<double>(jumps, a * count + b);
                Vector.MinNative(new Vector<double>(here[b..]), byJump).CopyTo(here[b..]);
            }
        }
    }
}
