using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// For a nonconvex penalty on entries or groups: one of them is forced in or out by a change of its strength, which
/// is then restored (after Hazimeh and Mazumder 2020).
/// </summary>
internal sealed class Toggles : Move, IDrawsStarts
{
    /// <summary>How many of the most promising zeros are forced in, one at a time.</summary>
    private const int MaxEntering = 12;

    /// <summary>The most arithmetic, nonzeros times that of a gradient, for scoring the zeros after a refit.</summary>
    private const double MaxRefitWork = 2e6;

    /// <summary>The chance that a perturbation lifts the penalty from some blocks.</summary>
    private const double FreeingChance = 0.6;

    /// <summary>The range from which the expected number of those blocks is drawn.</summary>
    private const double LeastFreed = 1, FreedRange = 5;

    private readonly AdjustablePenalty penalty;
    private readonly Refit fit;
    private readonly double[] original, lam, start, gradient, scores, scratch;
    private readonly int[] ranked;
    private SwapCurvatures? curvatures;

    private Toggles(LocalSearch search)
        : base(search)
    {
        penalty = search.Landscape.Penalty;
        (fit, original, lam) = (penalty.Fit, penalty.Original, penalty.Lam);
        start = new double[Problem.Size];
        gradient = new double[Problem.Size];
        scores = new double[lam.Length];
        scratch = new double[lam.Length];
        ranked = new int[lam.Length];
    }

    public static Toggles? For(LocalSearch search) => AdjustablePenalty.Fits(search) ? new(search) : null;

    /// <summary>The blocks are tried in turn, until a whole round of them has failed.</summary>
    public override void Run()
    {
        int count = RankMoves(Search.X);
        for (int move = 0, failures = 0; failures < count && !Budget.IsSpent; move++)
        {
            Toggle(ranked[move % count], Search.X);
            failures++;
            if (Search.Offer(fit.X, fit.Value))
            {
                failures = 0;
                count = RankMoves(Search.X);
            }
        }
    }

    /// <summary>Moves x to the minimum under strengths that are randomly too high, too low, or zero.</summary>
    public void Perturb(Span<double> x, double share, ref SplitMix random)
    {
        double banChance = share * random.Next();
        double freeChance = random.Next() < FreeingChance ? (LeastFreed + FreedRange * random.Next()) / lam.Length : 0;
        for (int block = 0; block < lam.Length; block++)
        {
            if (penalty.Size(block, x) > 0 && random.Next() < banChance)
                penalty.Ban(block, x);
            else if (random.Next() < freeChance)
                lam[block] = 0;
            else
                lam[block] = original[block] * Math.Exp(share * (random.Next() + random.Next() - 1));
        }

        penalty.Solve(x);
        if (Vec.MaxAbs(fit.X) < Method.Divergence)
            fit.X.CopyTo(x);
        original.CopyTo(lam, 0);
    }

    /// <summary>Solves with a zero block forced in or a nonzero one forced out, then at the true strengths.</summary>
    private void Toggle(int block, ReadOnlySpan<double> x)
    {
        x.CopyTo(start);
        bool enters = penalty.Size(block, x) == 0;
        if (enters)
            lam[block] = 0;
        else
            penalty.Ban(block, start);
        penalty.Solve(start);
        if (!enters)
            ForceInReplacement(block);
        lam[block] = original[block];
        penalty.Solve(fit.X);
    }

    /// <summary>A column that pays only after a refit would never enter by itself.</summary>
    private void ForceInReplacement(int banned)
    {
        if (!IsRefitCheap(fit.X) || ScoreZeros(fit.X, fit.Multipliers) < 2)
            return;
        scores[banned] = -1;
        int entering = Math.Max(TensorPrimitives.IndexOfMax<double>(scores), 0);
        lam[entering] = 0;
        penalty.Solve(fit.X);
        lam[entering] = original[entering];
    }

    private bool IsRefitCheap(ReadOnlySpan<double> x) =>
        penalty.Groups is null && !Problem.CallsBack && (double)Vec.Nonzeros(x) * Problem.Work <= MaxRefitWork;

    /// <summary>
    /// Scores each zero by its gain after a refit, or by its gradient where that costs too much, and every other block
    /// by −1. Returns the number of zeros.
    /// </summary>
    private int ScoreZeros(ReadOnlySpan<double> x, ReadOnlySpan<double> duals)
    {
        bool refits = IsRefitCheap(x);
        if (refits)
            (curvatures ??= new(Problem, keepsSum: false)).MeasureAt(x);
        Problem.Gradient(x, gradient);
        Problem.AddAdjoints(x, duals, gradient);
        int zeros = 0;
        for (int block = 0; block < lam.Length; block++)
        {
            bool isZero = original[block] > 0 && penalty.Size(block, x) == 0;
            scores[block] = -1;
            if (!isZero)
                continue;
            double curvature = refits ? curvatures!.Without(-1, block) : 1;
            scores[block] = penalty.Size(block, gradient) / Math.Sqrt(curvature);
            zeros++;
        }

        return zeros;
    }

    /// <summary>Lists the most promising zeros, and then the nonzeros from the smallest up.</summary>
    private int RankMoves(ReadOnlySpan<double> x)
    {
        int zeros = ScoreZeros(x, Search.Duals);
        int entering = Selection.Largest(scores, Math.Min(zeros, MaxEntering), scratch, ranked).Length;
        int count = entering;
        for (int block = 0; block < lam.Length; block++)
        {
            if (original[block] > 0 && penalty.Size(block, x) is > 0 and double size)
            {
                scratch[count] = size;
                ranked[count++] = block;
            }
        }

        scratch.AsSpan(entering..count).Sort(ranked.AsSpan(entering..count));
        return count;
    }
}
