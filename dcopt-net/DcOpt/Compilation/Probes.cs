namespace DcOpt;

/// <summary>Measures a function near a point, to give steps and tolerances the problem's own scale.</summary>
internal sealed class Probes(int size, Limits? box)
{
    private readonly double[] point = new double[size], direction = new double[size], slope = new double[size];

    /// <summary>A random move of each entry by about its own size.</summary>
    public static void Displacement(ReadOnlySpan<double> x, double small, ref SplitMix random, Span<double> result)
    {
        for (int j = 0; j < x.Length; j++)
        {
            double draw = random.Next() - 0.5;
            result[j] = (draw + Math.CopySign(0.5, draw)) * Math.Max(Math.Abs(x[j]), small);
        }
    }

    /// <summary>
    /// How much each entry of the gradient would change if x changed by its own size, extrapolated from moves of
    /// the given fraction of that size. A cautious estimate takes the lesser change of two opposite moves, since
    /// an exponential grows without bound along one of them.
    /// </summary>
    public void Sensitivity(IObjective objective, ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, double small, double fraction, Span<double> result, bool cautious = false)
    {
        var random = new SplitMix(7);
        result.Clear();
        for (int sample = 0, attempt = 0; sample < 2 && attempt < 6; attempt++)
        {
            Displacement(x, small, ref random, direction);
            if (!TryAt(objective, x, fraction))
                continue;
            sample++;
            double most = cautious ? TakeLesserSide(objective, x, gradient, fraction) : double.PositiveInfinity;
            for (int j = 0; j < x.Length; j++)
            {
                double change = Math.Min(Math.Abs(slope[j] - gradient[j]), most) / fraction;
                result[j] = Math.Max(result[j], double.IsFinite(change) ? change : 0);
            }
        }

        // Random signs can cancel in a few entries of many.
        System.Numerics.Tensors.TensorPrimitives.Max(result, 1e-4 * Vec.MaxAbs(result), result);
    }

    /// <summary>The change of the gradient for each unit of a short move against it; 0 if none shows.</summary>
    public double Curvature(IObjective objective, ReadOnlySpan<double> x, ReadOnlySpan<double> gradient)
    {
        double reach = Vec.MaxAbs(x) > 0 ? Vec.MaxAbs(x) : 1, steepness = Vec.MaxAbs(gradient);
        if (steepness > 0)
            Vec.Scale(-1 / steepness, gradient, direction);
        else
            new SplitMix(8).Fill(direction);
        for (double fraction = 1e-4; fraction > 1e-20; fraction *= 1e-4)
        {
            if (!TryAt(objective, x, fraction * reach))
                continue;
            Vec.Subtract(slope, gradient, slope);
            Vec.Subtract(point, x, point);
            return Vec.Norm(point) > 0 ? Vec.Norm(slope) / Vec.Norm(point) : 0;
        }

        return 0;
    }

    /// <summary>A first Lipschitz constant for backtracking to correct. Without curvature it makes a step of the size of x.</summary>
    public double FirstLipschitz(IObjective objective, ReadOnlySpan<double> x, ReadOnlySpan<double> gradient)
    {
        double curvature = Curvature(objective, x, gradient), flat = Vec.MaxAbs(gradient) / Math.Max(Vec.MaxAbs(x), 1);
        return curvature > 1e-8 * flat ? curvature : flat > 0 ? flat : 1;
    }

    /// <summary>
    /// After a probe, leaves in the slope whichever of it and its opposite changed less. Returns the largest change
    /// that can be believed: between two exponential walls both sides grow, by wildly different factors.
    /// </summary>
    private double TakeLesserSide(IObjective objective, ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, double fraction)
    {
        double ahead = Vec.MaxDistance(slope, gradient), behind = TryAt(objective, x, -fraction) ? Vec.MaxDistance(slope, gradient) : double.PositiveInfinity;
        if (!(behind < ahead))
            TryAt(objective, x, fraction);
        return Math.Max(ahead, behind) > 1e3 * Math.Min(ahead, behind) ? Vec.MaxAbs(gradient) : double.PositiveInfinity;
    }

    private bool TryAt(IObjective objective, ReadOnlySpan<double> x, double length)
    {
        for (int j = 0; j < x.Length; j++)
        {
            double ahead = x[j] + length * direction[j];
            point[j] = Limits.Clip(box, j, ahead) == ahead ? ahead : Limits.Clip(box, j, x[j] - length * direction[j]);
        }

        return double.IsFinite(objective.Gradient(point, slope)) && Vec.IsFinite(slope);
    }
}
