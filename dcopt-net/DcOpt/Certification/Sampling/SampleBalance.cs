namespace DcOpt;

/// <summary>A weighted mean of sampled gradients, and what is allowed to be left of it in each entry.</summary>
internal sealed class SampleBalance(SampleScales scales, int size)
{
    // Samples that differ in an entry show a curvature there, which counts as gradients of this multiple.
    private const double RangeMultiple = 1e3;

    private readonly double[] sizes = new double[size], least = new double[size], most = new double[size];

    public double[] Mean { get; } = new double[size];

    public double[] Allowed { get; } = new double[size];

    /// <summary>The mean of the errors of the linearisations at x.</summary>
    public double Error { get; private set; }

    public void Clear()
    {
        Mean.AsSpan().Clear();
        sizes.AsSpan().Clear();
        least.AsSpan().Fill(double.PositiveInfinity);
        most.AsSpan().Fill(double.NegativeInfinity);
        Error = 0;
    }

    public void Add(double weight, ReadOnlySpan<double> gradient, double error)
    {
        Error += weight * Math.Abs(error);
        Vec.AddScaled(weight, gradient, Mean);
        for (int j = 0; j < size; j++)
        {
            sizes[j] += weight * Math.Abs(gradient[j]);
            least[j] = double.MinNative(least[j], gradient[j]);
            most[j] = double.MaxNative(most[j], gradient[j]);
        }
    }

    /// <summary>
    /// The largest entry of the mean as a multiple of what is allowed. That is a share of what has cancelled in it;
    /// but a steep kink must not excuse a slope along it, so it may not show in the objective either.
    /// </summary>
    public double Excess(double objective)
    {
        // Rounding may leave something in an entry where nothing cancels.
        bool isAtRounding = scales.HasDifferences || scales.IsLenient;
        double worth = scales.Worth(objective), excess = 0;
        for (int j = 0; j < size; j++)
        {
            double cancelled = Math.Max(sizes[j], RangeMultiple * (most[j] - least[j]));
            double scale = Math.Min(isAtRounding ? double.MaxValue : cancelled, worth / scales.Lengths[j]);
            Allowed[j] = scales.Tolerance.Absolute ?? scales.Tolerance.Relative * scale;
            excess = Math.Max(excess, Certifier.Ratio(Math.Abs(Mean[j]), Allowed[j]));
        }

        return excess;
    }
}
