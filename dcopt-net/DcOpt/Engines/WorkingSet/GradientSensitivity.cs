using static DcOpt.WorkingSetSettings;

namespace DcOpt;

/// <summary>
/// How much the gradient in each member of a working set would change if x changed by its own size. The certificate
/// measures residuals against this, and so the solves on the set aim at it too.
/// </summary>
internal sealed class GradientSensitivity(WorkingColumns set)
{
    private double[] columnScales = [];
    private double predictionSize;

    /// <summary>The root of the curvature along each member, were no row of the loss saturated.</summary>
    public Span<double> ColumnScales => columnScales.AsSpan(0, set.Count);

    /// <summary>The share of that curvature which the rows still have.</summary>
    public double Saturation { get; set; } = 1;

    public void EnsureCapacity(int count) => Vec.Grow(ref columnScales, count);

    /// <summary>Prepares <see cref="At"/> and <see cref="RoundingAt"/> for this point on the set.</summary>
    public void MoveTo(ReadOnlySpan<double> point, double lossValue)
    {
        double size = Accuracy.ShareOfMisfit * Math.Sqrt(2 * Math.Abs(lossValue));
        for (int k = 0; k < point.Length; k++)
            size = Math.Max(size, columnScales[k] * Math.Abs(point[k]));
        predictionSize = size;
    }

    /// <summary>The sensitivity of the k-th member.</summary>
    public double At(int k) => Saturation * columnScales[k] * predictionSize;

    /// <summary>The rounding error in the gradient of the k-th member.</summary>
    public double RoundingAt(int k) => Accuracy.Rounding * columnScales[k] * predictionSize;
}
