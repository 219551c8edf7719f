using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>The diagonal that a limited memory builds its inverse Hessian on (Gilbert and Lemaréchal 1989).</summary>
internal static class DiagonalScaling
{
    // An update keeps at least this share of a coordinate's old curvature.
    private const double LeastKeptCurvature = 1e-3;

    /// <summary>The diagonal of the BFGS update, after scaling the old diagonal to fit the new pair.</summary>
    /// <param name="scaling">The diagonal.</param>
    /// <param name="step">The step.</param>
    /// <param name="change">The change of the gradient.</param>
    /// <param name="fallback">What replaces an entry that overflows or vanishes.</param>
    /// <param name="work">An array for scaling∘change, and then for step/scaling.</param>
    public static void Update(
        Span<double> scaling,
        ReadOnlySpan<double> step,
        ReadOnlySpan<double> change,
        double fallback,
        Span<double> work)
    {
        Vec.Multiply(scaling, change, work);
        double curvature = Vec.Dot(step, change);
        double fit = Vec.Dot(work, change) / curvature;
        TensorPrimitives.Divide(step, scaling, work);
        double perStepEnergy = 1 / Vec.Dot(step, work);
        double perCurvature = 1 / curvature;
        for (int j = 0; j < step.Length; j++)
        {
            double kept = double.MaxNative(1 - step[j] * work[j] * perStepEnergy, LeastKeptCurvature);
            double updated = scaling[j] / (fit * kept + scaling[j] * change[j] * change[j] * perCurvature);
            scaling[j] = updated is > 0 and < double.PositiveInfinity ? updated : fallback;
        }
    }
}
