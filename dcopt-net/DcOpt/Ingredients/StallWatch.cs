namespace DcOpt;

/// <summary>Notices when neither the objective nor the residual has improved for a long stretch.</summary>
internal struct StallWatch(int patience)
{
    // What counts as progress: a relative fall of the value, or the residual times this factor.
    private const double ValueGain = 1e-12, ResidualFactor = 0.99;

    // A long run may idle for this fraction of its steps, if that is more than its patience.
    private const int IdleDivisor = 4;

    private double bestValue = double.PositiveInfinity, bestResidual = double.PositiveInfinity;
    private long steps, lastProgress;

    public readonly int Patience => patience;

    /// <summary>The value may be NaN when it is not known.</summary>
    public bool IsStalled(double value, double residual)
    {
        steps++;
        if (value + ValueGain * Math.Abs(value) < bestValue)
            (bestValue, lastProgress) = (value, steps);
        if (residual < ResidualFactor * bestResidual)
            (bestResidual, lastProgress) = (residual, steps);
        return steps - lastProgress > Math.Max(patience, lastProgress / IdleDivisor);
    }
}
