using static DcOpt.CompletionSettings;

namespace DcOpt;

/// <summary>
/// A sweep of alternating least squares on x = ABᵀ. From A = U√Σ and B = V√Σ, the ridges ½ωₖ(‖aₖ‖² + ‖bₖ‖²) with
/// ωₖ = p′(σₖ) majorise a concave spectral penalty (Srebro, Rennie and Jaakkola 2004, for the nuclear norm).
/// </summary>
internal sealed class AlternatingStep(RowFits rows, RowFits columns, SpectralProfile profile, Factors x)
{
    private readonly Decompositions algebra = new() { UsesWorkers = true };
    private readonly ThinSvd thin = new(new() { UsesWorkers = true });
    private readonly Block first = new(x.Rows), second = new(x.Columns);
    private double[] ridges = [], roots = [], core = [], turnLeft = [], turnRight = [];
    private int lastRank;

    /// <summary>
    /// Takes the sweep from a point extrapolated by this momentum, with ridges of at least this size.
    /// </summary>
    public void Take(double momentum, double leastRidge)
    {
        int rank = x.Rank;
        Reserve(Math.Max(rank, lastRank));
        for (int k = 0; k < rank; k++)
        {
            ridges[k] = Math.Max(profile.Slope(x.Values[k]), leastRidge);
            roots[k] = Math.Sqrt(x.Values[k]);
        }

        Factors.ScaleColumns(x.Left, x.Rows, roots.AsSpan(0, rank), first.Now);
        Factors.ScaleColumns(x.Right, x.Columns, roots.AsSpan(0, rank), second.Now);
        bool extrapolates = momentum > 0 && Math.Min(rank, lastRank) > 0;
        if (extrapolates)
            Align();
        first.Advance(rank, extrapolates ? momentum : 0);
        second.Advance(rank, extrapolates ? momentum : 0);
        lastRank = rank;
        if (rank == 0)
            return;
        rows.Improve(first.Now, second.Now, ridges, rank);
        columns.Improve(second.Now, first.Now, ridges, rank);
        Diagonalise();
    }

    /// <summary>Makes x the SVD of a caller's factors, cut to the rank allowed.</summary>
    public void Load(LowRankMatrix start)
    {
        x.Resize(start.Rank);
        if (start.Rank == 0)
            return;
        Reserve(start.Rank);
        Factors.ScaleColumns(start.Left, x.Rows, start.Values, first.Now);
        start.Right.CopyTo(second.Now);
        Diagonalise();
        x.Values[Math.Min(x.Rank, profile.MaxRank)..].Clear();
        x.DropUpTo(0);
    }

    /// <summary>
    /// Factors are known only up to a rotation, so the last ones are turned to face these (Procrustes).
    /// </summary>
    private void Align()
    {
        int rank = x.Rank, size = lastRank * rank;
        algebra.Multiply(first.Last, true, first.Now, false, lastRank, rank, x.Rows, core);
        algebra.Multiply(second.Last, true, second.Now, false, lastRank, rank, x.Columns, turnLeft);
        Vec.AddScaled(1, turnLeft.AsSpan(0, size), core.AsSpan(0, size));
        algebra.Svd(core, lastRank, rank, turnLeft, roots, turnRight);
        algebra.Multiply(turnLeft, false, turnRight, false, lastRank, rank, Math.Min(lastRank, rank), core);
        algebra.Multiply(first.Last, false, core, false, x.Rows, rank, lastRank, first.Spare);
        algebra.Multiply(second.Last, false, core, false, x.Columns, rank, lastRank, second.Spare);
    }

    /// <summary>With A = PSQᵀ and BQS = VΣRᵀ, the SVD of ABᵀ is (PR)ΣVᵀ.</summary>
    private void Diagonalise()
    {
        int rank = x.Rank;
        thin.Decompose(first.Now, x.Rows, rank, first.Spare, roots, turnLeft);
        for (int k = 0; k < rank; k++)
            Vec.Scale(roots[k], turnLeft.AsSpan(k * rank, rank));
        algebra.Multiply(second.Now, false, turnLeft, true, x.Columns, rank, rank, second.Spare);
        thin.Decompose(second.Spare, x.Columns, rank, x.Right, x.Values, turnRight);
        algebra.Multiply(first.Spare, false, turnRight, true, x.Rows, rank, rank, x.Left);
        x.DropUpTo(RankRounding * x.Values[0]);
    }

    private void Reserve(int rank)
    {
        first.Reserve(rank);
        second.Reserve(rank);
        Vec.Grow(ref ridges, rank);
        Vec.Grow(ref roots, rank);
        Vec.Grow(ref core, rank * rank);
        Vec.Grow(ref turnLeft, rank * rank);
        Vec.Grow(ref turnRight, rank * rank);
    }

    /// <summary>A or B, with the one that the last sweep began from, and a work array.</summary>
    private sealed class Block(int length)
    {
        public double[] Now = [], Last = [], Spare = [];

        public void Reserve(int rank)
        {
            Vec.Grow(ref Now, (long)length * rank);
            Vec.Grow(ref Last, (long)length * rank);
            Vec.Grow(ref Spare, (long)length * rank);
        }

        /// <summary>Remembers this factor, and moves it away from the last, which is in the work array.</summary>
        public void Advance(int rank, double momentum)
        {
            Span<double> factor = Now.AsSpan(0, length * rank);
            factor.CopyTo(Last);
            if (momentum == 0)
                return;
            Vec.Scale(1 + momentum, factor);
            Vec.AddScaled(-momentum, Spare.AsSpan(0, factor.Length), factor);
        }
    }
}
