namespace DcOpt;

/// <summary>Notices when neither the objective nor the residual has improved for a long stretch.</summary>
internal struct StallWatch(int patience)
{
    private double bestValue = double.PositiveInfinity, bestResidual = double.PositiveInfinity;
    private long steps, lastProgress;

    /// <summary>The value may be NaN when it is not known.</summary>
    public bool IsStalled(double value, double residual)
    {
        steps++;
        if (value + 1e-12 * Math.Abs(value) < bestValue)
            (bestValue, lastProgress) = (value, steps);
        if (residual < 0.99 * bestResidual)
            (bestResidual, lastProgress) = (residual, steps);
        return steps - lastProgress > Math.Max(patience, lastProgress / 4);
    }
}
