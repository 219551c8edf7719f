using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// Weighted total variation by dynamic programming, in linear time (Johnson 2013). The least cost of the entries up to
/// p, as a function of xₚ, has a rising piecewise linear derivative. A link clips that derivative to ±λ, and the two
/// points where it does so are the limits within which xₚ will follow xₚ₊₁.
/// </summary>
/// <param name="model">The model.</param>
/// <param name="highs">A work array of the model's size, which is free again after each solve.</param>
internal sealed class TotalVariation(ChainModel model, double[] highs) : LinkSolver(model, hasFreeJumps: false)
{
    private const int FirstKnots = 1024;

    private double[] negative = [];

    // The knots of the derivative lie in order from first to last.
    private Knot[] knots = new Knot[FirstKnots];
    private int first, last;

    /// <summary>Level sets above zero see |x| as x, and those below as −x, so each side is a plain problem.</summary>
    protected override void Solve(Span<double> x)
    {
        var (least, most) = Model.Range();
        if (!Model.HasSparsity)
        {
            SolveSide(0, least, most, x);
            return;
        }

        Vec.Grow(ref negative, x.Length);
        SolveSide(1, 0, most, x);
        SolveSide(-1, least, 0, negative);
        Vec.AddScaled(1, negative, x);
    }

    /// <summary>Where a rising line reaches a level, within limits.</summary>
    private static double Crossing(double slope, double offset, double level, double from, double to)
    {
        if (slope > 0)
            return Vec.Clip((level - offset) / slope, from, to);
        return offset >= level ? from : to;
    }

    /// <summary>Solves within a range, with the ℓ1 norm replaced by a linear term of this sign.</summary>
    private void SolveSide(double sign, double least, double most, Span<double> x)
    {
        Broadcast weights = Model.Weights, sparsity = Model.Sparsity;
        double[] centres = Model.Centres;
        Limits? box = Model.Box;
        first = knots.Length / 2;
        last = first - 1;

        // The derivative before the first knot and after the last.
        double leftSlope = 0, leftOffset = 0, rightSlope = 0, rightOffset = 0;
        double lower = Vec.Clip(Limits.At(box, 0).Lower, least, most);
        double upper = Vec.Clip(Limits.At(box, 0).Upper, least, most);
        for (int p = 0; p < x.Length; p++)
        {
            double weight = weights[p], offset = sign * sparsity[p] - weight * centres[p];
            leftSlope += weight;
            leftOffset += offset;
            rightSlope += weight;
            rightOffset += offset;

            double strength = StrengthAt(p);
            double low = ClipFromLeft(ref leftSlope, ref leftOffset, -strength, lower, upper);
            double high = ClipFromRight(ref rightSlope, ref rightOffset, strength, low, upper);
            x[p] = low;
            highs[p] = high;
            if (box is not null && p + 1 < x.Length)
            {
                // Entries that may not part share their bounds.
                bool isTied = double.IsInfinity(strength);
                lower = Vec.Clip(box.Lower[p + 1], isTied ? low : least, isTied ? high : most);
                upper = Vec.Clip(box.Upper[p + 1], isTied ? low : least, isTied ? high : most);
            }

            // A clip outside the next range changes nothing, so a huge λ never enters the sums.
            MakeRoom();
            if (low > lower)
            {
                knots[--first] = new(low, leftSlope, leftOffset + strength);
                (leftSlope, leftOffset) = (0, -strength);
            }

            if (high < upper)
            {
                knots[++last] = new(high, -rightSlope, strength - rightOffset);
                (rightSlope, rightOffset) = (0, strength);
            }
        }

        for (int p = x.Length - 2; p >= 0; p--)
            x[p] = Vec.Clip(x[p + 1], x[p], highs[p]);
    }

    /// <summary>Drops the knots at which the derivative is below the level, and returns where it gets there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double ClipFromLeft(ref double slope, ref double offset, double level, double from, double to)
    {
        for (; first <= last; first++)
        {
            ref Knot knot = ref knots[first];
            if (knot.At > from && (knot.At >= to || slope * knot.At + offset >= level))
                return Crossing(slope, offset, level, from, double.MinNative(knot.At, to));
            from = double.MaxNative(from, knot.At);
            slope += knot.Slope;
            offset += knot.Offset;
        }

        return Crossing(slope, offset, level, from, to);
    }

    /// <summary>The same from the other end, for the knots at which it is above the level.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double ClipFromRight(ref double slope, ref double offset, double level, double from, double to)
    {
        for (; first <= last; last--)
        {
            ref Knot knot = ref knots[last];
            if (knot.At < to && slope * knot.At + offset <= level)
                return -Crossing(slope, -offset, -level, -to, -knot.At);
            to = double.MinNative(to, knot.At);
            slope -= knot.Slope;
            offset -= knot.Offset;
        }

        return -Crossing(slope, -offset, -level, -to, -from);
    }

    /// <summary>Moves the knots back to the middle once they have drifted to an end.</summary>
    private void MakeRoom()
    {
        if (first > 0 && last < knots.Length - 1)
            return;
        int count = last - first + 1;
        Knot[] target = 2 * count > knots.Length ? new Knot[2 * knots.Length] : knots;
        int start = (target.Length - count) / 2;
        knots.AsSpan(first, count).CopyTo(target.AsSpan(start));
        knots = target;
        first = start;
        last = start + count - 1;
    }

    /// <summary>A point, and the line that is added to the derivative from there on.</summary>
    private readonly record struct Knot(double At, double Slope, double Offset);
}
