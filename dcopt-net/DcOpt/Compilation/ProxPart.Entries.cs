using System.Numerics;

namespace DcOpt;

/// <summary>The members that need a separable part, and work entry by entry.</summary>
internal sealed partial class ProxPart
{
    /// <summary>Whether <see cref="Envelope"/> may be used.</summary>
    public bool HasQuickEnvelope => IsUniform && scalar is not null && shrinkage is null;

    /// <summary>The Moreau envelope at v. The prox is written too, unless u is empty.</summary>
    public double Envelope(ReadOnlySpan<double> v, double step, Span<double> u) => scalar!.Envelope(v, step * weight, u) / step;

    public double ChangeAt(int j, double from, double to)
    {
        double growth = Math.Abs(to) - Math.Abs(from);
        double change = (shrinkage?[j] ?? 0) * growth;
        if (scalar is null)
            return change;
        double unit = Unit(j);
        return change + weight * scalar.Change(scalar.Lam[j], unit * Math.Abs(from), unit * growth);
    }

    public double ProxAt(int j, double v, double step)
    {
        v = shrinkage is null ? v : Vec.Shrink(v, step * shrinkage[j]);
        if (scalar is null)
            return Limits.Clip(Box, j, v);
        if (units is null)
            return scalar.ProxAt(j, v, step * weight, Box);
        var (sign, least, most) = Limits.Side(Box, j, v);
        double unit = units[j];
        double magnitude = scalar.ProxOfMagnitude(
            scalar.Lam[j], unit * sign * v, unit * unit * step * weight, unit * least, unit * most);
        return magnitude == 0 ? 0 : sign * magnitude / unit;
    }

    /// <summary>The derivatives from the left and the right; infinite where a bound is in the way.</summary>
    public (double Left, double Right) Slopes(int j, double x)
    {
        double outward = shrinkage?[j] ?? 0, inward = outward;
        if (scalar is not null)
        {
            double slope = CoreSlope(j, Math.Abs(x)), magnitude = Unit(j) * Math.Abs(x);
            outward += slope;
            inward += magnitude == scalar.KinkAt ? weight * Unit(j) * scalar.SlopeBelow(scalar.Lam[j], magnitude) : slope;
        }

        var (left, right) = x > 0 ? (inward, outward) : x < 0 ? (-outward, -inward) : (-outward, outward);
        var (lower, upper) = Limits.At(Box, j);
        return (x <= lower ? double.NegativeInfinity : left, x >= upper ? double.PositiveInfinity : right);
    }

    /// <summary>The derivative of gradient·x + P along coordinate j on the side where it falls; 0 if on neither.</summary>
    public double Descent(int j, double x, double gradient)
    {
        var (left, right) = Slopes(j, x);
        double up = gradient + right, down = gradient + left;
        return up < 0 && -up >= down ? up : down > 0 ? down : double.IsFinite(gradient) ? 0 : gradient;
    }

    /// <summary><see cref="Descent"/> for every coordinate.</summary>
    public void Descents(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, Span<double> result)
    {
        int j = 0;
        double slopeAtZero = scalar is null ? 0 : weight * scalar.Slope(scalar.Lam[0], 0);
        for (; units is null && scalar?.Lam.IsScalar != false && j <= x.Length - Vector<double>.Count; j += Vector<double>.Count)
        {
            Vector<double> zero = default, at = new(x[j..]), slope = new(gradient[j..]);
            Vector<double> pull = new Vector<double>(slopeAtZero) + (shrinkage is null ? zero : shrinkage.IsScalar ? new(shrinkage[0]) : new(shrinkage.Span[j..]));
            Vector<double> up = slope + Vector.ConditionalSelect(Vector.LessThan(at, zero), -pull, pull);
            Vector<double> down = slope + Vector.ConditionalSelect(Vector.GreaterThan(at, zero), pull, -pull);
            Vector<long> rises = Vector.LessThan(up, zero), falls = Vector.GreaterThan(down, zero);
            if (Box is not null)
                (rises, falls) = (rises & Vector.LessThan(at, new(Box.Upper, j)), falls & Vector.GreaterThan(at, new(Box.Lower, j)));

            // The last term is zero unless the gradient is not finite.
            (Vector.ConditionalSelect(rises, up, Vector.ConditionalSelect(falls, down, zero)) + (slope - slope)).CopyTo(result[j..]);
        }

        // A core's slope at zero is wrong for the other entries.
        for (int i = 0; scalar is not null && i < j; i++)
        {
            if (x[i] != 0)
                result[i] = Descent(i, x[i], gradient[i]);
        }

        for (; j < x.Length; j++)
            result[j] = Descent(j, x[j], gradient[j]);
    }

    /// <summary>The interval without a convex kink that a move from x in this direction starts in.</summary>
    public (double Lower, double Upper) Piece(int j, double x, double direction)
    {
        var (lower, upper) = Limits.At(Box, j);
        if (!(shrinkage?[j] > 0 || (scalar is not null && scalar.Lam[j] > 0)))
            return (lower, upper);
        return (x != 0 ? x : direction) > 0 ? (Math.Max(lower, 0), upper) : (lower, Math.Min(upper, 0));
    }

    /// <summary>Whether x is at neither a kink nor a bound.</summary>
    public bool IsFree(int j, double x) => Piece(j, x, 1) is var (lower, upper) && lower < x && x < upper;

    /// <summary>to − from, a little longer where a full step must reach a bound whatever the rounding of the sum.</summary>
    public double StepOnto(int j, double from, double to) => (to - from) * (to == 0 || IsFree(j, to) ? 1 : 1 + 4 * Vec.Epsilon);

    public double Curvature(int j, double x) => scalar is null || x == 0 ? 0 : CoreWeight * Unit(j) * Unit(j) * scalar.Curvature(scalar.Lam[j], Unit(j) * Math.Abs(x));

    private double Unit(int j) => units is null ? 1 : units[j];

    private double CoreSlope(int j, double magnitude) =>
        scalar is null ? 0 : weight * Unit(j) * scalar.Slope(scalar.Lam[j], Unit(j) * magnitude);

    /// <summary>The size of gradient that a zero withstands, when the loss has this curvature along its coordinate.</summary>
    public double ZeroThreshold(int j, double curvature) =>
        (shrinkage?[j] ?? 0) + (scalar is null ? 0 : curvature * scalar.DeadZone(scalar.Lam[j], CoreWeight / curvature));
}
