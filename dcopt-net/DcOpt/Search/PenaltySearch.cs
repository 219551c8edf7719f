namespace DcOpt;

/// <summary>
/// Better minima under a nonconvex penalty, by changing its strengths and then restoring them: all of them along a
/// path (Breheny and Huang 2011), or one, to force a coordinate in or out (after Hazimeh and Mazumder 2020).
/// </summary>
internal sealed class PenaltySearch
{
    private const int MaxStages = 24, MaxEntries = 12, MaxSteps = 300;
    private const double MaxRefitWork = 2e6;

    private readonly Problem problem;
    private readonly Method engine;
    private readonly SearchBudget budget;
    private readonly Groups? groups;
    private readonly double[] original, lam, gradient, scores, scratch;
    private readonly int[] ranked;
    private SwapCurvatures? curvatures;

    public PenaltySearch(Problem problem)
    {
        (this.problem, budget, groups) = (problem, new(problem), problem.Simple.Radial?.Groups);
        ScalarPenalty profile = problem.Simple.Radial?.Penalty ?? ((IEntrywisePenalty)problem.Simple.Core!).Penalty;
        original = profile.Lam.Expand(groups?.Count ?? problem.Size);
        lam = [.. original];
        Term core = groups is null ? profile.WithLam(Values.Sharing(lam)) : new Grouped(profile.WithLam(Values.Sharing(lam)), groups);
        engine = Engine.For(problem.With(null, keepSubtracted: true, problem.Simple.With(core.Bind(problem.Binding), problem.Simple.Box)), new Tolerance(1e-5));
        (gradient, scores, scratch, ranked) = (new double[problem.Size], new double[lam.Length], new double[lam.Length], new int[lam.Length]);
    }

    public static bool Fits(Problem problem) =>
        problem is { Simple.CanJump: true, Couplings: [], Opaque.IsEmpty: true, Smooth.IsEmpty: false }
        && (problem.Simple.IsSeparable ? !problem.Smooth.Parts.All(part => part.Term is IDiagonalQuadratic) : problem.Simple.Radial is not null);

    public bool Improve(Span<double> x, double value, bool withContinuation)
    {
        double first = value;
        if (withContinuation)
        {
            FollowPath();
            TakeIfBetter(x, ref value);
        }

        // The moves are tried in turn, until a whole round of them has failed.
        for (int move = 0, failures = 0, count = RankMoves(x); failures < count && !budget.IsSpent; move++)
        {
            int block = ranked[move % count];
            x.CopyTo(gradient);
            lam[block] = Size(block, x) == 0 ? 0 : 1e6 * original[block];
            if (lam[block] > 0)
                Zero(block, gradient);
            Solve(gradient);
            if (lam[block] > 0)
                ForceInReplacement(block);
            lam[block] = original[block];
            Solve(engine.X);
            (failures, count) = TakeIfBetter(x, ref value) ? (0, RankMoves(x)) : (failures + 1, count);
        }

        return value < first;
    }

    /// <summary>Moves x to the minimum under strengths that are randomly too high, too low, and for a few zero.</summary>
    public void Kick(Span<double> x, double spread, ref SplitMix random)
    {
        double dropped = spread * random.Next(), freed = random.Next() < 0.6 ? (1 + 5 * random.Next()) / lam.Length : 0;
        for (int block = 0; block < lam.Length; block++)
        {
            bool leaves = Size(block, x) > 0 && random.Next() < dropped;
            lam[block] = original[block] * (leaves ? 1e6 : random.Next() < freed ? 0 : Math.Exp(spread * (random.Next() + random.Next() - 1)));
            if (leaves)
                Zero(block, x);
        }

        Solve(x);
        if (Vec.MaxAbs(engine.X) < Method.Divergence)
            engine.X.CopyTo(x);
        original.CopyTo(lam, 0);
    }

    private double Size(int block, ReadOnlySpan<double> x) => groups?.Norm(block, x) ?? Math.Abs(x[block]);

    private void Zero(int block, Span<double> x)
    {
        foreach (int j in groups is null ? new(in block) : groups[block])
            x[j] = Limits.Clip(problem.Simple.Box, j, 0);
    }

    private void Solve(ReadOnlySpan<double> start)
    {
        engine.Start(start);
        engine.Run(1e-6 * engine.Residual, MaxSteps);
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
        problem.Gradient(x, gradient);
        double curvature = new Probes(x.Length, problem.Simple.Box).FirstLipschitz(problem, x, gradient), top = 1;
        ScalarPenalty profile = problem.Simple.Radial?.Penalty ?? ((IEntrywisePenalty)problem.Simple.Core!).Penalty;
        for (int block = 0; block < lam.Length; block++)
        {
            double force = Size(block, gradient), weight = problem.Simple.CoreWeight, holding = weight * profile.Slope(original[block], 0);
            if (original[block] > 0)
                top = Math.Max(top, double.IsFinite(holding) ? force / holding : Math.Pow(force / (curvature * profile.DeadZone(original[block], weight / curvature)), 2));
        }

        int stages = (int)Math.Clamp(Math.Ceiling(6 * Math.Log(top)), 1, MaxStages);
        for (int stage = stages - 1; stage >= 0; stage--)
        {
            stage = budget.IsSpent ? 0 : stage;
            Vec.Scale(Math.Pow(Math.Min(top, 1e12), (double)stage / stages), original, lam);
            Solve(x);
            engine.X.CopyTo(x, 0);
        }
    }

    /// <summary>A column that pays only after a refit would never enter by itself.</summary>
    private void ForceInReplacement(int banned)
    {
        if (!IsRefitCheap(engine.X) || ScoreZeros(engine.X) < 2)
            return;
        scores[banned] = -1;
        int entering = Math.Max(System.Numerics.Tensors.TensorPrimitives.IndexOfMax<double>(scores), 0);
        lam[entering] = 0;
        Solve(engine.X);
        lam[entering] = original[entering];
    }

    private bool IsRefitCheap(ReadOnlySpan<double> x) =>
        groups is null && !problem.CallsBack && (double)Vec.Nonzeros(x) * problem.Work <= MaxRefitWork;

    /// <summary>Scores each zero by its gain after a refit, or by its gradient where that is too dear. Returns how many there are.</summary>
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
            (scores[block], zeros) = isZero ? (Size(block, gradient) / (refits ? Math.Sqrt(curvatures!.Without(-1, block)) : 1), zeros + 1) : (-1, zeros);
        }

        return zeros;
    }

    /// <summary>Lists the most promising zeros, and then the nonzeros from the smallest up.</summary>
    private int RankMoves(ReadOnlySpan<double> x)
    {
        int zeros = ScoreZeros(x);
        int entries = Selection.Largest(scores, Math.Min(zeros, MaxEntries), scratch, ranked).Length, count = entries;
        for (int block = 0; block < lam.Length; block++)
        {
            if (original[block] > 0 && Size(block, x) is > 0 and double size)
                (scratch[count], ranked[count++]) = (size, block);
        }

        scratch.AsSpan(entries..count).Sort(ranked.AsSpan(entries..count));
        return count;
    }
}
