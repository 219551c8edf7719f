using static DcOpt.InteriorPointSettings;

namespace DcOpt;

/// <summary>The Hessian of a quadratic sum, by differences of its gradient.</summary>
internal sealed class ConstantHessian : ISymmetricOperator
{
    private readonly Summand[] parts;
    private readonly double[] atOrigin, scratch, point;

    // A long move keeps the linear part from swamping the difference.
    private const double Length = 1e30;

    private ConstantHessian(TermSum sum, int size)
    {
        parts = sum.Parts;
        atOrigin = new double[size];
        scratch = new double[size];
        point = new double[size];
        Sum.GradientOf(parts, point, atOrigin, scratch);
    }

    /// <summary>Whether the diagonal, and then a few Lanczos steps, show no negative curvature.</summary>
    public static bool IsConvex(TermSum sum, int size) => sum.HasProvedConvex ??= TestConvexity(sum, size);

    private static bool TestConvexity(TermSum sum, int size)
    {
        double[] diagonal = new double[size];
        foreach (var (weight, term) in sum.Parts)
            term.TryAddDiagonal(diagonal, weight, diagonal);
        if (!Array.TrueForAll(diagonal, entry => entry >= 0))
            return false;
        if (sum.IsDiagonal)
            return true;
        var hessian = new ConstantHessian(sum, size);
        var (smallest, largest) = Lanczos.Extremes(hessian, size, Preparation.EigenvalueAccuracy, bothEnds: true);
        return smallest >= -Preparation.EigenvalueNoise * largest;
    }

    public void Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        Vec.Scale(Length, v, point);
        Sum.GradientOf(parts, point, result, scratch);
        Vec.Subtract(result, atOrigin, result);
        Vec.Scale(1 / Length, result);
    }
}
