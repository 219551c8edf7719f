using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// H + ρK as a diagonal in the cosine basis of a grid. That is exact for differences between neighbours, and near for
/// blurs, projections and other operators that treat all places alike (Chan, Chan and Wong 1999). The diagonals are
/// read off products with random signs in that basis, so an operator needs no entries.
/// </summary>
internal sealed class CosineMetric : Metric
{
    // Two readings of a diagonal agree if they differ by less than this share of its norm.
    private const float Agreement = 1e-4f;

    // This share of the largest entry is added to all, so that rounding leaves none too small.
    private const float Ridge = 1e-6f;

    private readonly CosineTransform transform;
    private readonly Singles singles = new();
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
        double unit = singles.Narrow(rightSide, spectrum), scale = hessianSize + Penalty * gramSize;
        var symbol = new Symbol(hessian, (float)(hessianSize / scale), gram, (float)(Penalty * gramSize / scale));
        transform.Divide(spectrum, symbol);
        singles.Widen(spectrum, unit / scale, rightSide);
        return true;
    }

    /// <summary>
    /// If two readings differ the operator is not diagonal. Their root mean square over neighbouring frequencies then
    /// estimates the norm of each row, which errs on the safe side.
    /// </summary>
    private (float[] Diagonal, double Size, bool IsExact) Read(
        Action<double[]> multiply, double[] probe, double[] image)
    {
        double size = ReadOnce(multiply, probe, image);
        float[] diagonal = [.. spectrum];
        double otherSize = ReadOnce(multiply, probe, image);
        TensorPrimitives.Multiply(spectrum, size > 0 ? (float)(otherSize / size) : 0, spectrum);
        float distance = TensorPrimitives.Distance<float>(diagonal, spectrum);
        bool isExact = distance <= Agreement * TensorPrimitives.Norm<float>(diagonal);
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

        transform.Inverse(spectrum);
        singles.Widen(spectrum, 1, probe);
        multiply(probe);
        double size = singles.Narrow(image, spectrum);
        transform.Forward(spectrum);
        TensorPrimitives.Abs(spectrum, spectrum);
        return size;
    }
}
