using static DcOpt.NonsmoothSettings;

namespace DcOpt;

/// <summary>
/// A search for sufficient decrease and a slope that has risen, by however much (Lewis and Overton 2013). It steps
/// over a kink, where a search for a small slope would close in on it.
/// </summary>
internal sealed class WeakWolfeSearch(ExactPenalty penalty, SampleScales scales, int size)
{
    private PenaltyPoint trial = new(penalty, size);

    /// <summary>The point found, unless the length is 0.</summary>
    public PenaltyPoint Found { get; private set; } = new(penalty, size);

    public double Length { get; private set; }

    /// <summary>Whether a short step has ended well below the tangent, as it does beyond a concave kink.</summary>
    public bool HasSeenRidge { get; set; }

    /// <summary>Whether both conditions hold at the point found.</summary>
    public bool TrySearch(PenaltyPoint from, ReadOnlySpan<double> direction, double t, double farthest)
    {
        End start = new(0, from.Value, Vec.Dot(from.Gradient, direction));
        End low = start, high = new(double.PositiveInfinity, double.NaN, double.NaN);
        Length = 0;
        for (int trials = 0; trials < Search.MaxTrials && start.Slope < 0 && !SolveScope.ShouldStop(); trials++)
        {
            Vec.Step(from.X, t, direction, trial.X);
            if (high.Length < double.PositiveInfinity && Vec.Identical(trial.X, Length > 0 ? Found.X : from.X))
                break;
            trial.Evaluate();
            End end = new(t, trial.Value, Vec.Dot(trial.Gradient, direction));
            LookForRidge(from, start, end);
            bool isLower = end.Value < start.Value + Search.SufficientDecrease * t * start.Slope;

            // A first step that is too short to change the value says nothing, so it grows.
            bool isLost = double.IsInfinity(high.Length) && Math.Abs(end.Value - start.Value) <= Noise(from);
            bool hasRisen = end.Slope >= Search.SlopeShare * start.Slope;
            if (double.IsNegativeInfinity(end.Value) || (isLower && double.IsFinite(end.Slope)))
            {
                (Found, trial) = (trial, Found);
                (low, Length) = (end, t);
                if (hasRisen || !double.IsFinite(end.Value) || Vec.MaxAbs(Found.X) > farthest)
                    return hasRisen;
            }
            else if (!isLost || hasRisen)
            {
                high = end;
            }

            if ((high.Length - low.Length) * -low.Slope <= Vec.Epsilon * Math.Abs(start.Value))
                break;
            t = double.IsInfinity(high.Length) ? Search.Growth * t : Between(low, high);
        }

        return false;
    }

    private static double Noise(PenaltyPoint point) => Rounding.Noise(point.Value);

    /// <summary>A little beyond where the tangents at the two ends meet, which is where one kink would be.</summary>
    private static double Between(in End low, in End high)
    {
        double width = high.Length - low.Length;
        double kink = (high.Value - low.Value - high.Slope * width) / ((low.Slope - high.Slope) * width);
        double share = high.Slope > low.Slope && double.IsFinite(kink) ? Search.BeyondKink * kink : 0.5;
        return low.Length + width * Math.Clamp(share, Search.LeastShare, Search.MostShare);
    }

    private void LookForRidge(PenaltyPoint from, in End start, in End end)
    {
        double rise = end.Value - start.Value;
        double overTangents = Math.Max(end.Length * start.Slope - rise, rise - end.Length * end.Slope);
        double size = end.Length * (Math.Abs(start.Slope) + Math.Abs(end.Slope));
        HasSeenRidge |= overTangents > Escape.RidgeShare * size + scales.Rounding(from.Value)
            && scales.Distance(trial.X, from.X) <= Escape.RidgeDistance;
    }

    /// <summary>One end of the bracket.</summary>
    private readonly record struct End(double Length, double Value, double Slope);
}
