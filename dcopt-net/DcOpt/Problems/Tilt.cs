namespace DcOpt;

/// <summary>slopeᵀ(x − centre) + ½·curvature·‖x − centre‖², which a method adds to form its subproblem.</summary>
internal sealed class Tilt(int size)
{
    public double[] Slope { get; } = new double[size];

    public double[] Centre { get; } = new double[size];

    public double Curvature { get; set; }

    public double Value(ReadOnlySpan<double> x)
    {
        double sum = 0;
        for (int j = 0; j < x.Length; j++)
            sum += (Slope[j] + Curvature / 2 * (x[j] - Centre[j])) * (x[j] - Centre[j]);
        return sum;
    }

    public double AddGradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        for (int j = 0; j < x.Length; j++)
            gradient[j] += Slope[j] + Curvature * (x[j] - Centre[j]);
        return Value(x);
    }
}
