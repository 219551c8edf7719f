using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// A convex model of a separable function about a centre: in each entry a parabola with a kink at zero, inside bounds.
/// It follows its minimiser as a linear term is added. All is kept as steps from the centre, so that a small curvature
/// does not magnify the rounding of the slopes.
/// </summary>
internal sealed class KinkedParabolas(int size)
{
    // The steps to the vertices of the parabolas for positive and for negative entries, to the kink and to the bounds.
    private readonly double[] positive = new double[size], negative = new double[size], kink = new double[size];
    private readonly double[] lower = new double[size], upper = new double[size];
    private readonly double[] inverseCurvatures = new double[size];

    /// <summary>The step to the minimiser.</summary>
    public double[] Step { get; } = new double[size];

    /// <summary>Models one entry as a separable part plus a parabola. <see cref="Tilt"/> must follow.</summary>
    /// <param name="index">The entry of the model.</param>
    /// <param name="part">The separable part.</param>
    /// <param name="j">The entry of that part.</param>
    /// <param name="centre">The point about which the model is taken.</param>
    /// <param name="slope">The slope of the parabola there.</param>
    /// <param name="curvature">Its curvature.</param>
    /// <param name="least">The least curvature of the model, which is positive.</param>
    [MethodImpl(Kernels.Optimised)]
    public void Set(int index, ProxPart part, int j, double centre, double slope, double curvature, double least)
    {
        var (left, right) = part.Slopes(j, centre);
        double concavity = 0;
        if (centre != 0)
        {
            // The part may use up only some of the curvature. Beyond that it is linearised, which bounds it above.
            double spare = SparseNewtonSettings.ShareForConcavity * curvature;
            concavity = spare > 0 ? double.MinNative(-part.Curvature(j, centre), spare) : 0;
            var (inward, outward) = centre > 0 ? (left, right) : (-right, -left);
            double near = double.IsFinite(outward) ? outward : double.IsFinite(inward) ? inward : 0;
            double far = -near - 2 * concavity * Math.Abs(centre);
            (left, right) = centre > 0 ? (far, near) : (-near, -far);
        }

        double inverse = 1 / double.MaxNative(curvature - concavity, least);
        var (lowest, highest) = Limits.At(part.Box, j);
        inverseCurvatures[index] = inverse;
        positive[index] = -(slope + right) * inverse;
        negative[index] = -(slope + left) * inverse;
        kink[index] = -centre;
        lower[index] = lowest - centre;
        upper[index] = highest - centre;
    }

    /// <summary>Adds length·slopes to the linear term, and finds the minimiser.</summary>
    [MethodImpl(Kernels.Optimised)]
    public void Tilt(double length, ReadOnlySpan<double> slopes)
    {
        int j = 0;
        for (; j <= size - Vector<double>.Count; j += Vector<double>.Count)
        {
            Vector<double> move = length * new Vector<double>(slopes[j..]) * new Vector<double>(inverseCurvatures, j);
            StepsAfter(move, j).CopyTo(Step, j);
            (new Vector<double>(positive, j) - move).CopyTo(positive, j);
            (new Vector<double>(negative, j) - move).CopyTo(negative, j);
        }

        for (; j < size; j++)
        {
            double move = length * slopes[j] * inverseCurvatures[j];
            Step[j] = StepAfter(move, j);
            positive[j] -= move;
            negative[j] -= move;
        }
    }

    /// <summary>The product of the slopes with the change that <see cref="Tilt"/> would make to the step.</summary>
    [MethodImpl(Kernels.Optimised)]
    public double Response(double length, ReadOnlySpan<double> slopes)
    {
        Vector<double> sums = default;
        int j = 0;
        for (; j <= size - Vector<double>.Count; j += Vector<double>.Count)
        {
            Vector<double> slope = new(slopes[j..]);
            Vector<double> move = length * slope * new Vector<double>(inverseCurvatures, j);
            sums += slope * (StepsAfter(move, j) - new Vector<double>(Step, j));
        }

        double sum = Vector.Sum(sums);
        for (; j < size; j++)
            sum += slopes[j] * (StepAfter(length * slopes[j] * inverseCurvatures[j], j) - Step[j]);
        return sum;
    }

    /// <summary>The curvature of each entry at the minimiser; infinite at a kink or a bound.</summary>
    [MethodImpl(Kernels.Optimised)]
    public void Curvatures(Span<double> result)
    {
        // Without branches, since the states of neighbours are unrelated.
        for (int j = 0; j < size; j++)
        {
            double step = Step[j];
            bool isFree = (step == positive[j] | step == negative[j]) & step > lower[j] & step < upper[j];
            result[j] = 1 / ((isFree ? 1 : 0) * inverseCurvatures[j]);
        }
    }

    /// <summary>Σ curvature·step²: twice a lower bound on how far the minimum lies below the centre.</summary>
    [MethodImpl(Kernels.Optimised)]
    public double Energy()
    {
        double sum = 0;
        for (int j = 0; j < size; j++)
            sum += Step[j] * Step[j] / inverseCurvatures[j];
        return sum;
    }

    /// <summary>Writes the step, made to land on the bounds that it reaches whatever the rounding.</summary>
    public void CopyStep(ProxPart part, ReadOnlySpan<double> centre, Span<double> direction)
    {
        Step.CopyTo(direction);
        for (int j = 0; j < size && part.Box is { } box; j++)
        {
            if (Step[j] == lower[j] || Step[j] == upper[j])
                direction[j] = part.StepOnto(j, centre[j], Step[j] == lower[j] ? box.Lower[j] : box.Upper[j]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Vector<double> StepsAfter(Vector<double> move, int j)
    {
        Vector<double> step = Vector.MaxNative(new Vector<double>(kink, j), new Vector<double>(positive, j) - move);
        step = Vector.MinNative(step, new Vector<double>(negative, j) - move);
        return Vector.MinNative(Vector.MaxNative(step, new Vector<double>(lower, j)), new Vector<double>(upper, j));
    }

    private double StepAfter(double move, int j) =>
        Vec.Clip(Math.Min(Math.Max(kink[j], positive[j] - move), negative[j] - move), lower[j], upper[j]);
}
