using System.Numerics;
using System.Numerics.Tensors;

namespace DcOpt;

// Residuals of 0 ∈ gradient + ∂P(x), and the scales that they are compared with.
internal sealed partial class ProxPart
{
    private const int SlopeSeed = 10;

    // The typical slope is measured again once x has grown or shrunk by this factor.
    private const double RemeasureFactor = 10;

    // Keeps a step finite where there is neither a gradient nor a slope.
    private const double LongestStep = 1e100;

    // Beyond a step of 1/ρ the prox of a ρ-weakly convex term may jump, so a short step stays below this share of it.
    private const double ShareOfJumpingStep = 0.1;

    // The typical slope last measured, and the size of x that it was measured for.
    private double knownSlope, knownSlopeSize;

    /// <summary>
    /// The size of each entry of the least element of gradient + ∂P(x). Unless P is separable, by entries or
    /// groups, this is measured by a prox step, which should be short.
    /// </summary>
    public void Residual(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, double step, Span<double> residual)
    {
        if (IsSeparable)
        {
            Descents(x, gradient, residual);
            TensorPrimitives.Abs(residual, residual);
        }
        else if (PlainLimit is { } limit)
        {
            // No zero can move while the support is full.
            bool isFull = Vec.Nonzeros(x) >= limit.NonzeroLimit;
            Descents(x, gradient, residual);
            for (int j = 0; j < x.Length; j++)
                residual[j] = isFull && x[j] == 0 ? 0 : Math.Abs(residual[j]);
        }
        else if (Partwise is { } partwise)
        {
            partwise.Residual(x, gradient, residual);
        }
        else if (core is IFiniteValues)
        {
            // No entry can move a little.
            residual.Fill(Vec.IsFinite(gradient) ? 0 : double.NaN);
        }
        else if (Radial is { } radial)
        {
            radial.Residual(x, gradient, weight, residual);
        }
        else
        {
            Prox(GradientStep(x, gradient, step), step, residual, afresh: true);
            for (int j = 0; j < x.Length; j++)
                residual[j] = Math.Abs(x[j] - residual[j]) / step;
        }
    }

    /// <summary>The derivative of gradient·x + P along entry j on the side where it falls; 0 if on neither.</summary>
    public double Descent(int j, double x, double gradient)
    {
        var (left, right) = Slopes(j, x);
        double up = gradient + right;
        double down = gradient + left;
        if (up < 0 && -up >= down)
            return up;
        if (down > 0)
            return down;
        return double.IsFinite(gradient) ? 0 : gradient;
    }

    /// <summary><see cref="Descent"/> for every entry.</summary>
    public void Descents(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, Span<double> result)
    {
        int done = IsCoreUniform ? DescentsWithSlopeAtZero(x, gradient, result) : 0;

        // A core's slope at zero is wrong for the other entries.
        if (entrywise is not null)
        {
            for (int j = 0; j < done; j++)
            {
                if (x[j] != 0)
                    result[j] = Descent(j, x[j], gradient[j]);
            }
        }

        for (int j = done; j < x.Length; j++)
            result[j] = Descent(j, x[j], gradient[j]);
    }

    /// <summary>A step in which neither such a gradient nor P moves x by more than a fraction of its size.</summary>
    public double ShortStep(ReadOnlySpan<double> x, double gradientSize, double fraction, double leastSize = 0)
    {
        if (Partwise is { } partwise)
            (partwise.ShortMove, partwise.LeastSize) = (fraction, leastSize);
        if (!TiesEntries || Partwise is not null)
            return 1;
        double entrySize = Math.Max(EntrySize(x), leastSize);
        double steepest = Math.Max(gradientSize, SlopeNear(x, entrySize));
        double step = Math.Min(fraction * entrySize / steepest, LongestStep);
        double rho = weight * core!.WeakConvexity();
        return rho > 0 && double.IsFinite(rho) ? Math.Min(step, ShareOfJumpingStep / rho) : step;
    }

    /// <summary>The average slope of the penalties, for entries of this size.</summary>
    public double TypicalSlope(double entrySize) => AverageSlope(entrySize, ofCoreAlone: false);

    /// <summary>Raises the sizes to the penalties' slopes at x, where finite. No entry gets another's weight.</summary>
    public void RaiseToSlopes(ReadOnlySpan<double> x, Span<double> sizes)
    {
        if (IsSet)
            return;
        if (Partwise is { } partwise)
        {
            partwise.RaiseToSlopes(x, sizes);
            return;
        }

        if (core is IGroupPenalty groups)
            RaiseToGroupSlopes(groups, x, sizes);
        bool isAveraged = !IsSeparable && core is not IGroupPenalty && !core!.Is(Traits.Set);
        double average = isAveraged ? AverageSlope(EntrySize(x), ofCoreAlone: true) : 0;
        for (int j = 0; j < x.Length; j++)
            Raise(ref sizes[j], l1[j] + CoreSlope(j, Math.Abs(x[j])) + average);
    }

    /// <summary>Raises each size to a share of the largest in its group, since a group has one unit.</summary>
    public void ShareWithinGroups(double share, Span<double> sizes)
    {
        Partwise?.ShareWithinGroups(share, sizes);
        if (Radial?.Groups is not { } groups)
            return;
        for (int group = 0; group < groups.Count; group++)
        {
            double largest = 0;
            foreach (int j in groups[group])
                largest = double.MaxNative(largest, sizes[j]);
            foreach (int j in groups[group])
                sizes[j] = double.MaxNative(sizes[j], share * largest);
        }
    }

    /// <summary>For each entry, the largest size among those that share its unit; infinite if none need to.</summary>
    public void SharedSizes(ReadOnlySpan<double> sizes, Span<double> shared)
    {
        if (Partwise is { } partwise)
            partwise.SharedSizes(sizes, shared);
        else
            shared.Fill(TiesEntries && !core!.Is(Traits.UnitFree) ? Vec.MaxAbs(sizes) : double.PositiveInfinity);
    }

    private static void Raise(ref double size, double slope) =>
        size = double.IsFinite(slope) ? double.MaxNative(size, slope) : size;

    private void RaiseToGroupSlopes(IGroupPenalty term, ReadOnlySpan<double> x, Span<double> sizes)
    {
        var (groups, profile) = (term.Groups, term.Penalty);
        for (int group = 0; group < groups.Count; group++)
        {
            // The slope of a norm is shared among the entries of its group.
            double slope = weight * profile.Slope(profile.Lam[group], groups.Norm(group, x));
            double share = slope / Math.Sqrt(groups[group].Length);
            foreach (int j in groups[group])
                Raise(ref sizes[j], share);
        }
    }

    private double AverageSlope(double entrySize, bool ofCoreAlone)
    {
        if (IsSet || core?.Is(Traits.CallsBack) == true)
            return 0;
        if (core is ITypicalValue typical && l1.IsAbsent && Box is null)
        {
            double slope = weight * typical.TypicalValue(entrySize) / (size * entrySize / 2);
            return double.IsFinite(slope) ? slope : 0;
        }

        Vec.Grow(ref point, size);
        new SplitMix(SlopeSeed).Fill(point);
        Vec.Scale(entrySize, point);
        Box?.Clip(point, point);
        double value = ofCoreAlone ? weight * core!.Value(point) : Value(point);
        double average = Math.Abs(value) / Vec.SumAbs(point);
        return double.IsFinite(average) ? average : 0;
    }

    private static double EntrySize(ReadOnlySpan<double> x)
    {
        double largest = Vec.MaxAbs(x);
        return largest > 0 ? largest : 1;
    }

    /// <summary>The typical slope around x. The caller's own term is evaluated at x alone.</summary>
    private double SlopeNear(ReadOnlySpan<double> x, double entrySize)
    {
        bool isKnown = entrySize < RemeasureFactor * knownSlopeSize && entrySize > knownSlopeSize / RemeasureFactor;
        if (!IsSet && core!.Is(Traits.CallsBack))
        {
            knownSlope = Math.Abs(Value(x)) / Math.Max(Vec.SumAbs(x), entrySize);
        }
        else if (!isKnown)
        {
            knownSlope = TypicalSlope(entrySize);
            knownSlopeSize = entrySize;
        }

        return double.IsFinite(knownSlope) ? knownSlope : 0;
    }

    /// <summary>
    /// <see cref="Descent"/> in whole registers, as if a uniform core kept its slope at zero everywhere. Returns the
    /// number of entries written.
    /// </summary>
    private int DescentsWithSlopeAtZero(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, Span<double> result)
    {
        Vector<double> zero = default;
        Vector<double> coreSlope = new(entrywise is null ? 0 : weight * entrywise.Slope(entrywise.Lam[0], 0));
        int j = 0;
        for (; j <= x.Length - Vector<double>.Count; j += Vector<double>.Count)
        {
            Vector<double> at = new(x[j..]);
            Vector<double> smooth = new(gradient[j..]);
            Vector<double> outward = coreSlope + l1.VectorAt(j);
            Vector<double> up = smooth + Vector.ConditionalSelect(Vector.LessThan(at, zero), -outward, outward);
            Vector<double> down = smooth + Vector.ConditionalSelect(Vector.GreaterThan(at, zero), outward, -outward);
            Vector<long> goesUp = Vector.LessThan(up, zero);
            Vector<long> goesDown = Vector.GreaterThan(down, zero);
            if (Box is not null)
            {
                goesUp &= Vector.LessThan(at, new(Box.Upper, j));
                goesDown &= Vector.GreaterThan(at, new(Box.Lower, j));
            }

            Vector<double> descent = Vector.ConditionalSelect(goesDown, down, zero);
            descent = Vector.ConditionalSelect(goesUp, up, descent);

            // The last term is zero unless the gradient is not finite.
            (descent + (smooth - smooth)).CopyTo(result[j..]);
        }

        return j;
    }
}
