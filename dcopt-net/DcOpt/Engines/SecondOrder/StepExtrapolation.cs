using static DcOpt.SparseNewtonSettings;

namespace DcOpt;

/// <summary>
/// What a convex model leaves out of the concave terms makes its steps shrink only linearly. Once no entry changes its
/// piece they follow a smooth map, which <see cref="Anderson"/> extrapolates.
/// </summary>
internal sealed class StepExtrapolation(ProxPart simple, int size)
{
    private readonly Anderson anderson = new(size);
    private double lastSize = double.PositiveInfinity;
    private bool isRunning;

    /// <summary>Forgets the steps so far.</summary>
    public void Clear()
    {
        anderson.Clear();
        lastSize = double.PositiveInfinity;
        isRunning = false;
    }

    /// <summary>Learns from a model's step at x. True if it has written a better one.</summary>
    public bool TryExtrapolate(ReadOnlySpan<double> x, ReadOnlySpan<double> step, Span<double> better)
    {
        double stepSize = Vec.MaxAbs(step);
        bool isLinear = isRunning || stepSize > SlowContraction * lastSize;
        isRunning = isLinear && KeepsPieces(x, step, NegligibleShare * stepSize);
        lastSize = stepSize;
        if (!isRunning)
        {
            anderson.Clear();
            return false;
        }

        x.CopyTo(better);
        anderson.Advance(better, step);
        for (int j = 0; j < size; j++)
            better[j] = simple.IsFree(j, x[j] + step[j]) ? better[j] - x[j] : step[j];

        // An extrapolation may head for a saddle, which shows in that it opposes the model's step.
        return Vec.Dot(better, step) > 0;
    }

    private bool KeepsPieces(ReadOnlySpan<double> x, ReadOnlySpan<double> step, double negligible)
    {
        for (int j = 0; j < size; j++)
        {
            if (Math.Abs(step[j]) <= negligible)
                continue;
            var (lower, upper) = simple.Piece(j, x[j], step[j]);
            if (Math.Min(x[j], x[j] + step[j]) <= lower || Math.Max(x[j], x[j] + step[j]) >= upper)
                return false;
        }

        return true;
    }
}
