namespace DcOpt;

/// <summary>
/// Second-order differences of a function with one or more values. Near a bound they become one-sided, so the
/// function is never evaluated outside the bounds.
/// </summary>
internal sealed class FiniteDifferences(VectorFunction function, int outputs, Binding binding)
{
    // The cube roots of the double and single precisions balance truncation against rounding.
    private const double DoubleStep = 6.0555e-6, SingleStep = 4.9216e-3;

    private readonly double[] point = new double[binding.Shape.Size], near = new double[outputs], far = new double[outputs];

    /// <summary>Writes the Jacobian by rows, given the values at x.</summary>
    public void Jacobian(ReadOnlySpan<double> x, ReadOnlySpan<double> values, Span<double> jacobian)
    {
        x.CopyTo(point);
        for (int j = 0; j < x.Length; j++)
        {
            double scale = Math.Max(Math.Abs(x[j]), 1), h = DoubleStep * Math.Max(Math.Abs(x[j]), binding.Unit);
            var (a, b) = Sample(j, h);

            // A step fitted to a small start may change the values by little more than their rounding.
            while (h < DoubleStep * scale && Math.Max(Vec.MaxDistance(near, values), Vec.MaxDistance(far, values)) <= 1e-9 * Vec.MaxAbs(values))
                (a, b) = Sample(j, h = Math.Min(100 * h, DoubleStep * scale));
            if (AreSingles(values) && AreSingles(near) && AreSingles(far) && a != 0)
                (a, b) = Sample(j, h * (SingleStep / DoubleStep));
            for (int i = 0; i < outputs; i++)
            {
                double first = (near[i] - values[i]) / a, second = (far[i] - values[i]) / b;
                jacobian[i * x.Length + j] = a == 0 ? 0 : a == b ? first : (b * first - a * second) / (b - a);
            }
        }
    }

    /// <summary>Values that all fit a float come from a function that rounds to single precision, or is flat.</summary>
    private static bool AreSingles(ReadOnlySpan<double> values)
    {
        foreach (double value in values)
        {
            if ((float)value != value)
                return false;
        }

        return true;
    }

    /// <summary>Evaluates at two offsets along coordinate j, and returns the offsets.</summary>
    private (double Near, double Far) Sample(int j, double h)
    {
        var (lower, upper) = Limits.At(binding.Bounds, j);
        double below = point[j] - lower, above = upper - point[j];
        if (below >= h && above >= h)
        {
            var (a, b) = (Evaluate(j, h, near), Evaluate(j, -h, far));

            // The edge of the function's domain is a bound that nobody declared.
            if (Vec.IsFinite(near) == Vec.IsFinite(far))
                return (a, b);
            (below, above) = Vec.IsFinite(near) ? (0.0, above) : (below, 0.0);
        }

        double step = above >= below ? Math.Min(h, above / 2) : -Math.Min(h, below / 2);
        double farOffset = step == 0 ? 0 : Evaluate(j, 2 * step, far), nearOffset = step == 0 ? 0 : Evaluate(j, step, near);
        return (nearOffset, farOffset);
    }

    private double Evaluate(int j, double offset, double[] result)
    {
        SolveScope.ThrowIfCancelled();
        double centre = point[j], moved = point[j] = Limits.Clip(binding.Bounds, j, centre + offset);
        binding.Evaluations++;
        function(point, result);
        point[j] = centre;
        return moved - centre;
    }
}
