using System.Numerics;

namespace DcOpt;

/// <summary>slopeᵀ(x − centre) + ½·curvature·‖x − centre‖², which a method adds to form its subproblem.</summary>
internal sealed class ProximalTerm(int size)
{
    public double[] Slope { get; } = new double[size];

    public double[] Centre { get; } = new double[size];

    public double Curvature { get; set; }

    public double Value(ReadOnlySpan<double> x) => AddGradient(x, []);

    /// <summary>Returns the value. An empty gradient is left alone.</summary>
    public double AddGradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        Vector<double> sums = default;
        int j = 0;
        for (; j <= x.Length - Vector<double>.Count; j += Vector<double>.Count)
        {
            Vector<double> offset = new Vector<double>(x[j..]) - new Vector<double>(Centre, j);
            Vector<double> slope = new(Slope, j);
            sums += (slope + Curvature / 2 * offset) * offset;
            if (!gradient.IsEmpty)
                (new Vector<double>(gradient[j..]) + (slope + Curvature * offset)).CopyTo(gradient[j..]);
        }

        double sum = Vector.Sum(sums);
        for (; j < x.Length; j++)
        {
            sum += (Slope[j] + Curvature / 2 * (x[j] - Centre[j])) * (x[j] - Centre[j]);
            if (!gradient.IsEmpty)
                gradient[j] += Slope[j] + Curvature * (x[j] - Centre[j]);
        }

        return sum;
    }
}
