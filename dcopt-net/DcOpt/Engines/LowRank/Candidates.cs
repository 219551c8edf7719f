using static DcOpt.CompletionSettings;

namespace DcOpt;

/// <summary>
/// The steepest rank-one directions outside the spans of the factors: the leading singular triplets of −G there. A
/// warm subspace iteration follows them from sweep to sweep.
/// </summary>
internal sealed class Candidates(SeenGradient gradient, Factors x)
{
    private readonly Decompositions algebra = new() { UsesWorkers = true };
    private readonly ThinSvd thin = new(new() { UsesWorkers = true });
    private readonly double[] suggestion = new double[x.Columns];
    private double[] left = [], right = [], slopes = [], block = [], basis = [], rotation = [];
    private SplitMix random = new(4);
    private bool hasSuggestion;

    public int Count { get; private set; }

    /// <summary>The singular values, in decreasing order.</summary>
    public ReadOnlySpan<double> Slopes => slopes.AsSpan(0, Count);

    /// <summary>Row i of the left vectors.</summary>
    public ReadOnlySpan<double> Left(int i) => left.AsSpan(i * Count, Count);

    /// <summary>Row j of the right vectors.</summary>
    public ReadOnlySpan<double> Right(int j) => right.AsSpan(j * Count, Count);

    public void Clear()
    {
        Count = 0;
        hasSuggestion = false;
    }

    /// <summary>Offers a right vector to the next search.</summary>
    public void Suggest(ReadOnlySpan<double> direction)
    {
        direction.CopyTo(suggestion);
        hasSuggestion |= !direction.IsEmpty;
    }

    /// <summary>Follows the gradient, after so many of the last candidates have joined the factors.</summary>
    public void Refine(int taken)
    {
        int room = Math.Min(x.Rows, x.Columns) - x.Rank;
        Seed(Math.Min(Math.Max(LeastCandidates, x.Rank / RankPerCandidate), room), taken);
        if (Count == 0)
            return;
        x.Deflate(right, Count, isLeft: false);
        for (int step = 0; step < CandidateSteps; step++)
        {
            gradient.ByRows.Multiply(right, Count, block);
            x.Deflate(block, Count, isLeft: true);
            thin.Decompose(block, x.Rows, Count, basis, slopes, rotation);
            gradient.ByColumns.Multiply(basis, Count, block);
            x.Deflate(block, Count, isLeft: false);
            thin.Decompose(block, x.Columns, Count, right, slopes, rotation);
        }

        Vec.Scale(-1, rotation.AsSpan(0, Count * Count));
        algebra.Multiply(basis, false, rotation, true, x.Rows, Count, Count, left);
    }

    /// <summary>The last vector is always new, so that no direction can stay hidden.</summary>
    private void Seed(int width, int taken)
    {
        long longest = (long)Math.Max(x.Rows, x.Columns) * width;
        Vec.Grow(ref block, longest);
        Vec.Grow(ref basis, longest);
        Vec.Grow(ref left, (long)x.Rows * width);
        Vec.Grow(ref right, (long)x.Columns * width);
        Vec.Grow(ref slopes, width);
        Vec.Grow(ref rotation, width * width);
        int reused = Math.Clamp(Count - taken, 0, Math.Max(width - 1, 0));
        for (int j = 0; j < x.Columns && width > 0; j++)
        {
            Span<double> row = block.AsSpan(j * width, width);
            if (reused > 0)
                Right(j).Slice(taken, reused).CopyTo(row);
            random.Fill(row[reused..]);
            if (hasSuggestion)
                row[^1] = suggestion[j];
        }

        block.AsSpan(0, x.Columns * width).CopyTo(right);
        Count = width;
        hasSuggestion = false;
    }
}
