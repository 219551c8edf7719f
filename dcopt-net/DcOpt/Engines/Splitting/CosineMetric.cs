using System.Numerics;
using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// H + ρK as a diagonal in the cosine basis of a grid. That is exact for differences between neighbours, and near for
/// blurs, projections and other operators that treat all places alike (Chan, Chan and Wong 1999). The diagonals are
/// read off products with random signs in that basis, so an operator needs no entries.
/// </summary>
internal sealed class CosineMetric : Metric
{
    // Two readings of a diagonal agree if they differ by less than this share of its largest entry.
    private const float Agreement = 1e-4f;

    // This share of the largest entry is added to all, so that rounding leaves none too small.
    private const float Ridge = 1e-6f;

    private readonly CosineTransform transform;
    private readonly float[] spectrum;

    // Each has a largest entry of about 1, and is empty if all its entries are that.
    private readonly float[] hessian = [], gram;
    private readonly double hessianSize, gramSize;
    private SplitMix random = new(23);

    public CosineMetric(ReadOnlySpan<int> grid, SplitProblem split, CurvatureProbe curvature, double[] scratch)
        : base(split)
    {
        transform = new(grid);
        spectrum = new float[scratch.Length];
        var image = new double[scratch.Length];
        (gram, gramSize, bool isGramExact) = Read(v => split.MultiplyByGram(1, v, image), scratch, image);
        hessianSize = Math.Abs(curvature.Uniform);
        if (double.IsNaN(hessianSize))
            (hessian, hessianSize, _) = Read(v => curvature.Multiply(v, image), scratch, image);
        IsExact = isGramExact && curvature.Uniform >= 0;
    }

    public override bool Solve(double[] rightSide)
    {
        double size = ToSpectrum(rightSide), scale = hessianSize + Penalty * gramSize;
        float ofHessian = (float)(hessianSize / scale), ofGram = (float)(Penalty * gramSize / scale);
        int j = 0;
        for (; j + Vector<float>.Count <= spectrum.Length; j += Vector<float>.Count)
        {
            Vector<float> h = hessian.Length == 0 ? Vector<float>.One : new(hessian, j);
            (new Vector<float>(spectrum, j) / (ofHessian * h + ofGram * new Vector<float>(gram, j))).CopyTo(spectrum, j);
        }

        for (; j < spectrum.Length; j++)
            spectrum[j] /= ofHessian * (hessian.Length == 0 ? 1 : hessian[j]) + ofGram * gram[j];
        FromSpectrum(size / scale, rightSide);
        return true;
    }

    /// <summary>Transforms the values over their largest, which keeps them in range, and returns that.</summary>
    private double ToSpectrum(ReadOnlySpan<double> values)
    {
        double size = Vec.MaxAbs(values), factor = size > 0 ? 1 / size : 0;
        int j = 0, half = Vector<double>.Count;
        for (; j + 2 * half <= values.Length; j += 2 * half)
        {
            Vector<double> low = new(values[j..]), high = new(values[(j + half)..]);
            Vector.Narrow(factor * low, factor * high).CopyTo(spectrum, j);
        }

        for (; j < values.Length; j++)
            spectrum[j] = (float)(factor * values[j]);
        transform.Forward(spectrum);
        return size;
    }

    private void FromSpectrum(double factor, double[] values)
    {
        transform.Inverse(spectrum);
        int j = 0, half = Vector<double>.Count;
        for (; j + 2 * half <= values.Length; j += 2 * half)
        {
            Vector.Widen(new Vector<float>(spectrum, j), out Vector<double> low, out Vector<double> high);
            (factor * low).CopyTo(values, j);
            (factor * high).CopyTo(values, j + half);
        }

        for (; j < values.Length; j++)
            values[j] = factor * spectrum[j];
    }

    /// <summary>
    /// If two readings differ the operator is not diagonal. Their root mean square over neighbouring frequencies then
    /// estimates the norm of each row, which errs on the safe side.
    /// </summary>
    private (float[] Diagonal, double Size, bool IsExact) Read(Action<double[]> multiply, double[] probe, double[] image)
    {
        double size = ReadOnce(multiply, probe, image);
        float[] diagonal = [.. spectrum];
        double otherSize = ReadOnce(multiply, probe, image);
        TensorPrimitives.Multiply(spectrum, size > 0 ? (float)(otherSize / size) : 0, spectrum);
        bool isExact = TensorPrimitives.Distance<float>(diagonal, spectrum) <= Agreement * TensorPrimitives.Norm<float>(diagonal);
        if (!isExact)
        {
            for (int j = 0; j < diagonal.Length; j++)
                diagonal[j] = (diagonal[j] * diagonal[j] + spectrum[j] * spectrum[j]) / 2;
            transform.Blur(diagonal, spectrum);
            TensorPrimitives.Sqrt(diagonal, diagonal);
        }

        float largest = TensorPrimitives.Max<float>(diagonal);
        TensorPrimitives.Multiply(diagonal, largest > 0 ? 1 / largest : 0, diagonal);
        TensorPrimitives.Add(diagonal, Ridge, diagonal);
        return (diagonal, size * largest, isExact);
    }

    /// <summary>Leaves |Cᵀ(operator)C·signs| in the spectrum, over the size that it returns.</summary>
    private double ReadOnce(Action<double[]> multiply, double[] probe, double[] image)
    {
        ulong bits = 0;
        for (int j = 0; j < spectrum.Length; j++, bits >>= 1)
        {
            bits = j % 64 == 0 ? random.NextBits() : bits;
            spectrum[j] = 2 * (int)(bits & 1) - 1;
        }

        FromSpectrum(1, probe);
        multiply(probe);
        double size = ToSpectrum(image);
        TensorPrimitives.Abs(spectrum, spectrum);
        return size;
    }
}
