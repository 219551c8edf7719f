using static DcOpt.SqpSettings;

namespace DcOpt;

/// <summary>Says when <see cref="Sqp"/> should give up, and keeps the point that its successor starts from.</summary>
internal sealed class SqpWatch(
    Problem problem, StepRegion region, CertificateForecast forecast, SqpSubproblem subproblem, MeritSearch search)
{
    private double divergenceLimit, bestValue, leastExcess, leastResidual;
    private int steps, restarts, idleSteps, stuckSteps, roundingSteps, degenerateSteps;

    /// <summary>The lowest point that was about feasible, or else the start.</summary>
    public double[] BestX { get; } = new double[problem.Size];

    /// <summary>Its multipliers, if they were about right; or else zeros.</summary>
    public double[] BestMultipliers { get; } = new double[problem.RowCount];

    public bool HasFeasible => double.IsFinite(bestValue);

    public void Start(ReadOnlySpan<double> x0, ReadOnlySpan<double> multipliers)
    {
        x0.CopyTo(BestX);
        multipliers.CopyTo(BestMultipliers);
        divergenceLimit = Failure.Divergence * Math.Max(1, Vec.MaxAbs(x0));
        bestValue = leastExcess = leastResidual = double.PositiveInfinity;
        steps = restarts = idleSteps = stuckSteps = roundingSteps = degenerateSteps = 0;
    }

    /// <summary>After a failed step: whether a fresh model deserves a try.</summary>
    public bool MayRestart() => restarts++ < Failure.MaxRestarts;

    /// <summary>Takes note of a new iterate. False if further steps promise nothing.</summary>
    public bool IsHopeful(SqpPoint point, ReadOnlySpan<double> multipliers)
    {
        if (Vec.MaxAbs(point.X) > divergenceLimit)
            return false;
        bool isFeasible = forecast.ViolationExcess <= Failure.AboutFeasible;
        bool isLower = isFeasible && point.Value + Failure.LeastGain * Math.Abs(point.Value) < bestValue;
        bool isCloser = forecast.Excess < Failure.Closer * leastExcess
            || forecast.Residual < Failure.Closer * leastResidual;
        if (isCloser)
        {
            leastExcess = Math.Min(leastExcess, forecast.Excess);
            leastResidual = Math.Min(leastResidual, forecast.Residual);
        }

        if (isLower || (isFeasible && isCloser))
            Keep(point, forecast.Excess <= Failure.AboutOptimal ? multipliers : []);
        idleSteps = isLower || isCloser ? 0 : idleSteps + 1;
        roundingSteps = search.IsAtRounding && !isCloser ? roundingSteps + 1 : 0;
        stuckSteps = subproblem.Mended < Failure.LeastMended ? stuckSteps + 1 : 0;
        degenerateSteps = HaveRunOff(point, multipliers) ? degenerateSteps + 1 : 0;
        return ++steps < Failure.MaxSteps + Failure.MaxStepsPerEntry * problem.Size
            && idleSteps < Failure.MaxIdleSteps + problem.Size
            && roundingSteps < Failure.MaxRoundingSteps
            && Math.Max(stuckSteps, degenerateSteps) < Failure.MaxStuckSteps;
    }

    /// <summary>Where the active normals tend to dependence, no multipliers may exist in the limit.</summary>
    private bool HaveRunOff(SqpPoint point, ReadOnlySpan<double> multipliers)
    {
        double limit = Failure.MultiplierDivergence * Math.Max(region.ObjectiveScale, Math.Abs(point.Value));
        for (int row = 0; row < multipliers.Length; row++)
        {
            if (Math.Abs(multipliers[row]) * region.RowScales[row] > limit)
                return true;
        }

        return false;
    }

    private void Keep(SqpPoint point, ReadOnlySpan<double> multipliers)
    {
        bestValue = point.Value;
        point.X.CopyTo(BestX, 0);
        BestMultipliers.AsSpan().Clear();
        multipliers.CopyTo(BestMultipliers);
    }
}
