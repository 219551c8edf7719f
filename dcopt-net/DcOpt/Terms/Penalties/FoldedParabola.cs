using System.Numerics;

namespace DcOpt;

/// <summary>The shape that MCP and SCAD share: a line that bends into a parabola, which ends at its top.</summary>
internal static class FoldedParabola
{
    /// <summary>Σ lam·t − ½·curvature·(t − bend)₊², where t = min(|xⱼ|, top).</summary>
    public static double Sum(ReadOnlySpan<double> x, double lam, double bend, double curvature, double top)
    {
        Vector<double> lines = default, squares = default;
        int j = 0;
        for (; j + Vector<double>.Count <= x.Length; j += Vector<double>.Count)
        {
            Vector<double> t = Vector.MinNative(new(top), Vector.Abs(new Vector<double>(x[j..])));
            Vector<double> beyond = Vector.MaxNative(t - new Vector<double>(bend), Vector<double>.Zero);
            lines += t;
            squares += beyond * beyond;
        }

        double sum = lam * Vector.Sum(lines) - curvature * Vector.Sum(squares) / 2;
        for (; j < x.Length; j++)
        {
            double t = Math.Min(Math.Abs(x[j]), top), beyond = Math.Max(t - bend, 0);
            sum += lam * t - curvature * beyond * beyond / 2;
        }

        return sum;
    }
}
