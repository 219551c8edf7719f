using static DcOpt.BundleSettings;

namespace DcOpt;

/// <summary>
/// Leaves a critical point of f₁ − f₂ by other linearisations of f₂, taken at random points near and far. Each lies
/// below f₂, so any decrease of f₁ less that linearisation, beyond its error, is a decrease of the objective.
/// </summary>
internal sealed class LinearisationEscape(Problem problem, CuttingPlaneModel model)
{
    private readonly double[] direction = new double[problem.Size], otherXi = new double[problem.Size];
    private SplitMix random = new(12);

    /// <summary>Writes a point that is clearly better than the model's centre, if it finds one.</summary>
    public bool TryFind(Span<double> better)
    {
        if (problem.Subtracted.All(Traits.Differentiable))
            return false;
        double length = Math.Max(Vec.MaxAbs(model.Centre), problem.Binding.StartSize) is > 0 and double size ? size : 1;
        double slope = Vec.MaxAbs(model.SubtractedSlope);
        double objectiveScale = Math.Abs(model.AtCentre.Total) + slope * length;
        double leastGain = LeastEscapeGain * objectiveScale + NearNoise * model.Noise;
        int attempts = 2 * (BaseEscapePairs + Math.Min(problem.Size, MostExtraEscapePairs));
        for (int attempt = 0; attempt < attempts && !SolveScope.ShouldStop(); attempt++)
        {
            SamplePoint(attempt, length, better);
            double error = LineariseAt(better);
            double change = Vec.MaxDistance(otherXi, model.SubtractedSlope);
            bool isNew = double.IsFinite(error) && change > SameSlope * slope;
            if (isNew && Descends(EscapeStep * length / change, error, leastGain))
            {
                model.Trial.CopyTo(better);
                return true;
            }
        }

        return false;
    }

    /// <summary>Directions come in opposite pairs, so that both sides of a kink are seen.</summary>
    private void SamplePoint(int attempt, double length, Span<double> point)
    {
        bool isFirstOfPair = attempt % 2 == 0;
        if (isFirstOfPair)
            random.Fill(direction);
        double radius = length * EscapeRadii[attempt / 2 % EscapeRadii.Length];
        Vec.Step(model.Centre, isFirstOfPair ? radius : -radius, direction, point);
        problem.Simple.Box?.Clip(point, point);
    }

    /// <summary>Takes the slope of f₂ at a point; returns how far that tangent lies below f₂ at the centre.</summary>
    private double LineariseAt(ReadOnlySpan<double> point)
    {
        double value = problem.Subtracted.Gradient(point, otherXi);
        return model.AtCentre.Subtracted - value + Vec.Dot(otherXi, point) - Vec.Dot(otherXi, model.Centre);
    }

    /// <summary>Adds cuts until the trial point gains enough, or the model no longer predicts that it can.</summary>
    private bool Descends(double t, double error, double leastGain)
    {
        int steps = BaseEscapeSteps + Math.Min(problem.Size, MostExtraEscapeSteps);
        for (int step = 0; step < steps && model.Minimise(otherXi, t) > error + leastGain; step++)
        {
            if (!model.TryAddCutAtTrial())
                t /= ShrinkOutsideDomain;
            else if (model.AtTrial.Total < model.AtCentre.Total - leastGain)
                return true;
        }

        return false;
    }
}
