using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// Better minima under a nonconvex penalty, by changing its strengths and then restoring them: all of them along a
/// path (Breheny and Huang 2011), or one, to force a coordinate in or out (after Hazimeh and Mazumder 2020).
/// </summary>
internal sealed class PenaltySearch
{
    /// <summary>The stages of a path for each factor of e between its first strength and its last.</summary>
    private const double StagesPerEFold = 6;

    /// <summary>The most stages of a path.</summary>
    private const int MaxStages = 24;

    /// <summary>The largest factor on the strengths at the start of a path.</summary>
    private const double MaxFirstFactor = 1e12;

    /// <summary>How many of the most promising zeros are forced in, one at a time.</summary>
    private const int MaxEntering = 12;

    /// <summary>The factor on a strength that forces its block out.</summary>
    private const double BanFactor = 1e6;

    /// <summary>The relative tolerance that the engine of the trial solves is made for.</summary>
    private const double EngineTolerance = 1e-5;

    /// <summary>A trial solve ends when its residual has fallen by this factor.</summary>
    private const double ResidualReduction = 1e-6;

    /// <summary>The most iterations of a trial solve.</summary>
    private const int MaxSteps = 300;

    /// <summary>The most arithmetic, nonzeros times that of a gradient, for scoring the zeros after a refit.</summary>
    private const double MaxRefitWork = 2e6;

    /// <summary>The chance that a perturbation lifts the penalty from some blocks.</summary>
    private const double FreeingChance = 0.6;

    /// <summary>The range from which the expected number of those blocks is drawn.</summary>
    private const double LeastFreed = 1, FreedRange = 5;

    private readonly Problem problem;
    private readonly Method engine;
    private readonly SearchBudget budget;
    private readonly ScalarPenalty profile;

    /// <summary>A block is one of these groups, or one entry if there are none.</summary>
    private readonly Groups? groups;

    /// <summary>The true strength of each block, and the one that the engine reads now.</summary>
    private readonly double[] original, lam;

    private readonly double[] start, gradient, scores, scratch;
    private readonly int[] ranked;
    private SwapCurvatures? curvatures;

    public PenaltySearch(Problem problem)
    {
        this.problem = problem;
        budget = new SearchBudget(problem);
        groups = problem.Simple.Radial?.Groups;
        profile = problem.Simple.Radial?.Penalty ?? ((IEntrywisePenalty)problem.Simple.Core!).Penalty;
        original = profile.Lam.Expand(groups?.Count ?? problem.Size);
        lam = [.. original];
        engine = Planner.Plan(WithAdjustableStrengths(), new(new Tolerance(EngineTolerance)));
        start = new double[problem.Size];
        gradient = new double[problem.Size];
        scores = new double[lam.Length];
        scratch = new double[lam.Length];
        ranked = new int[lam.Length];
    }

    /// <summary>A separable penalty on a separable loss is left out, since one prox solves it globally.</summary>
    public static bool Fits(Problem problem) =>
        problem is { Simple.CanJump: true, Couplings: [], Opaque.IsEmpty: true, Smooth.IsEmpty: false }
        && (problem.Simple.IsSeparable
            ? !problem.Smooth.Parts.All(part => part.Term is IDiagonalQuadratic)
            : problem.Simple.Radial is not null);

    public bool Improve(Span<double> x, double value, bool withContinuation)
    {
        double first = value;
        if (withContinuation)
        {
            FollowPath();
            TakeIfBetter(x, ref value);
        }

        // The moves are tried in turn, until a whole round of them has failed.
        int count = RankMoves(x);
        for (int move = 0, failures = 0; failures < count && !budget.IsSpent; move++)
        {
            Toggle(ranked[move % count], x);
            failures++;
            if (TakeIfBetter(x, ref value))
            {
                failures = 0;
                count = RankMoves(x);
            }
        }

        return value < first;
    }

    /// <summary>Moves x to the minimum under strengths that are randomly too high, too low, or zero.</summary>
    public void Perturb(Span<double> x, double spread, ref SplitMix random)
    {
        double banChance = spread * random.Next();
        double freeChance = random.Next() < FreeingChance ? (LeastFreed + FreedRange * random.Next()) / lam.Length : 0;
        for (int block = 0; block < lam.Length; block++)
        {
            if (Size(block, x) > 0 && random.Next() < banChance)
                Ban(block, x);
            else if (random.Next() < freeChance)
                lam[block] = 0;
            else
                lam[block] = original[block] * Math.Exp(spread * (random.Next() + random.Next() - 1));
        }

        Solve(x);
        if (Vec.MaxAbs(engine.X) < Method.Divergence)
            engine.X.CopyTo(x);
        original.CopyTo(lam, 0);
    }

    /// <summary>The problem with a penalty that reads its strengths from <see cref="lam"/> as they change.</summary>
    private Problem WithAdjustableStrengths()
    {
        ScalarPenalty adjustable = profile.WithLam(Values.Sharing(lam));
        Term core = groups is null ? adjustable : new Grouped(adjustable, groups);
        ProxPart simple = problem.Simple.With(core.Bind(problem.Binding), problem.Simple.Box);
        return problem.With(null, keepSubtracted: true, simple);
    }

    /// <summary>Solves with a zero block forced in or a nonzero one forced out, then at the true strengths.</summary>
    private void Toggle(int block, ReadOnlySpan<double> x)
    {
        x.CopyTo(start);
        bool enters = Size(block, x) == 0;
        if (enters)
            lam[block] = 0;
        else
            Ban(block, start);
        Solve(start);
        if (!enters)
            ForceInReplacement(block);
        lam[block] = original[block];
        Solve(engine.X);
    }

    private double Size(int block, ReadOnlySpan<double> x) => groups?.Norm(block, x) ?? Math.Abs(x[block]);

    /// <summary>Zeroes a block, and raises its strength so that it stays zero.</summary>
    private void Ban(int block, Span<double> x)
    {
        lam[block] = BanFactor * original[block];
        foreach (int j in groups is null ? new(in block) : groups[block])
            x[j] = Limits.Clip(problem.Simple.Box, j, 0);
    }

    private void Solve(ReadOnlySpan<double> from)
    {
        engine.Start(from);
        engine.Run(ResidualReduction * engine.Residual, MaxSteps);
    }

    private bool TakeIfBetter(Span<double> x, ref double value)
    {
        if (!SearchBudget.Beats(engine.Value, value))
            return false;
        engine.X.CopyTo(x);
        value = engine.Value;
        return true;
    }

    /// <summary>From the strength at which nothing enters, down to the true one.</summary>
    private void FollowPath()
    {
        double[] x = new double[problem.Size];
        problem.Simple.Enter(x);
        double firstFactor = FactorThatKeepsZero(x);
        int stages = (int)Math.Clamp(Math.Ceiling(StagesPerEFold * Math.Log(firstFactor)), 1, MaxStages);
        for (int stage = stages - 1; stage >= 0; stage--)
        {
            if (budget.IsSpent)
                stage = 0;
            Vec.Scale(Math.Pow(Math.Min(firstFactor, MaxFirstFactor), (double)stage / stages), original, lam);
            Solve(x);
            engine.X.CopyTo(x, 0);
        }
    }

    /// <summary>The factor on the strengths, at least 1, from which on no block leaves zero.</summary>
    private double FactorThatKeepsZero(double[] zero)
    {
        problem.Gradient(zero, gradient);
        double curvature = new Probes(zero.Length, problem.Simple.Box).FirstLipschitz(problem, zero, gradient);
        double weight = problem.Simple.CoreWeight;
        double largest = 1;
        for (int block = 0; block < lam.Length; block++)
        {
            if (original[block] == 0)
                continue;
            double gradientSize = Size(block, gradient);
            double slopeAtZero = weight * profile.Slope(original[block], 0);

            // With an infinite slope the prox's dead zone decides, which grows about as the root of the strength.
            double factor = double.IsFinite(slopeAtZero)
                ? gradientSize / slopeAtZero
                : Math.Pow(gradientSize / (curvature * profile.DeadZone(original[block], weight / curvature)), 2);
            largest = Math.Max(largest, factor);
        }

        return largest;
    }

    /// <summary>A column that pays only after a refit would never enter by itself.</summary>
    private void ForceInReplacement(int banned)
    {
        if (!IsRefitCheap(engine.X) || ScoreZeros(engine.X) < 2)
            return;
        scores[banned] = -1;
        int entering = Math.Max(TensorPrimitives.IndexOfMax<double>(scores), 0);
        lam[entering] = 0;
        Solve(engine.X);
        lam[entering] = original[entering];
    }

    private bool IsRefitCheap(ReadOnlySpan<double> x) =>
        groups is null && !problem.CallsBack && (double)Vec.Nonzeros(x) * problem.Work <= MaxRefitWork;

    /// <summary>
    /// Scores each zero by its gain after a refit, or by its gradient where that costs too much, and every other block
    /// by −1. Returns the number of zeros.
    /// </summary>
    private int ScoreZeros(ReadOnlySpan<double> x)
    {
        bool refits = IsRefitCheap(x);
        if (refits)
            (curvatures ??= new(problem, keepsSum: false)).MeasureAt(x);
        problem.Gradient(x, gradient);
        int zeros = 0;
        for (int block = 0; block < lam.Length; block++)
        {
            bool isZero = original[block] > 0 && Size(block, x) == 0;
            scores[block] = -1;
            if (!isZero)
                continue;
            double curvature = refits ? curvatures!.Without(-1, block) : 1;
            scores[block] = Size(block, gradient) / Math.Sqrt(curvature);
            zeros++;
        }

        return zeros;
    }

    /// <summary>Lists the most promising zeros, and then the nonzeros from the smallest up.</summary>
    private int RankMoves(ReadOnlySpan<double> x)
    {
        int zeros = ScoreZeros(x);
        int entering = Selection.Largest(scores, Math.Min(zeros, MaxEntering), scratch, ranked).Length;
        int count = entering;
        for (int block = 0; block < lam.Length; block++)
        {
            if (original[block] > 0 && Size(block, x) is > 0 and double size)
            {
                scratch[count] = size;
                ranked[count++] = block;
            }
        }

        scratch.AsSpan(entering..count).Sort(ranked.AsSpan(entering..count));
        return count;
    }
}
