using static DcOpt.NonsmoothSettings;

namespace DcOpt;

/// <summary>The lowest point of an exact penalty so far, and the scales that are measured there.</summary>
internal sealed class Incumbent(Problem problem, ExactPenalty penalty, SampleScales scales, Tolerance tolerance)
{
    private readonly PenaltyPoint candidate = new(penalty, problem.Size);
    private readonly double[] measuredAt = new double[problem.Size], units = new double[problem.Size];

    public PenaltyPoint Point { get; } = new(penalty, problem.Size);

    public double Value => Point.Value;

    /// <summary>The error that a certificate would allow here. A smaller gain counts as none.</summary>
    public double AllowedError => scales.AllowedError(Point.Objective);

    /// <summary>Moves to a point, or to the nearest one within the bounds, whether or not it is lower.</summary>
    public void MoveTo(ReadOnlySpan<double> x)
    {
        x.CopyTo(Point.X);
        penalty.Bounds?.Clip(Point.X, Point.X);
        Point.Evaluate();
    }

    /// <summary>Moves to a point if it is lower.</summary>
    public bool TryTake(PenaltyPoint point)
    {
        if (!(point.Value < Value))
            return false;
        Point.CopyFrom(point);
        return true;
    }

    public void MeasureScalesAt(ReadOnlySpan<double> x)
    {
        x.CopyTo(measuredAt);
        penalty.Bounds?.Clip(measuredAt, measuredAt);
        double objective = problem.Objective(measuredAt);
        Tolerance required = problem.RoundsToSingles ? tolerance.ForSingles() : tolerance;
        scales.Measure(measuredAt, objective, penalty.Bounds, required);
        problem.Binding.ValueOverChange = Math.Abs(objective) / scales.Change;
    }

    /// <summary>Measures the scales again if the point has moved far from where they were taken.</summary>
    public void UpdateScales()
    {
        Point.X.CopyTo(candidate.X, 0);
        penalty.Bounds?.Clip(candidate.X, candidate.X);
        if (scales.Distance(candidate.X, measuredAt) > Descent.Nearby)
            MeasureScalesAt(Point.X);
    }

    public ReadOnlySpan<double> EqualUnits()
    {
        units.AsSpan().Fill(1);
        return units;
    }

    /// <summary>Units in which the slopes nearby are alike in all entries.</summary>
    public ReadOnlySpan<double> UnitsBySlopes(ref SplitMix random)
    {
        units.AsSpan().Clear();
        for (int probe = 0; probe < Descent.UnitProbes; probe++)
        {
            Probes.Displacement(scales.Lengths, 0, ref random, candidate.X);
            Vec.Step(Point.X, Descent.Nearby, candidate.X, candidate.X);
            penalty.Bounds?.Clip(candidate.X, candidate.X);
            candidate.Evaluate();
            if (candidate.IsFinite)
                Vec.RaiseToMagnitudes(candidate.Gradient, units);
        }

        for (int j = 0; j < units.Length; j++)
            units[j] = units[j] > 0 ? scales.Change / units[j] : scales.Lengths[j];
        return units;
    }

    /// <summary>Gives x exact zeros and bounds, as far as that costs next to nothing.</summary>
    public void Snap(Span<double> x)
    {
        foreach (double share in Sampling.SnapShares)
        {
            for (int j = 0; j < x.Length; j++)
            {
                var (lower, upper) = Limits.At(penalty.Bounds, j);
                double near = share * scales.Lengths[j];
                double entry = Math.Abs(x[j]) <= near && penalty.HasKinkAtZero(j) ? 0 : x[j];
                candidate.X[j] = entry - lower <= near ? lower : upper - entry <= near ? upper : entry;
            }

            problem.Simple.Enter(candidate.X);
            if (Vec.Identical(candidate.X, x))
                return;
            candidate.Evaluate();
            if (candidate.Value <= Value + Sampling.FreeError * AllowedError)
            {
                candidate.X.CopyTo(x);
                return;
            }
        }
    }
}
