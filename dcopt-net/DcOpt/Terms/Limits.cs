using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>A lower and an upper bound on each entry.</summary>
internal sealed class Limits(double[] lower, double[] upper)
{
    public double[] Lower { get; } = lower;

    public double[] Upper { get; } = upper;

    public bool IsEmpty => Any((low, high) => low > high);

    public bool IsEverything => !Any((low, high) => double.IsFinite(low) || double.IsFinite(high));

    /// <summary>Whether every bound is 0 or infinite.</summary>
    public bool IsCone =>
        !Any((low, high) => (low != 0 && double.IsFinite(low)) || (high != 0 && double.IsFinite(high)));

    /// <summary>Whether each entry is either fixed or free.</summary>
    public bool OnlyFixes => !Any((low, high) => low != high && (double.IsFinite(low) || double.IsFinite(high)));

    public bool IsNonNegative => !Any((low, _) => low < 0);

    public bool IsUniform => !Any((low, high) => low != Lower[0] || high != Upper[0]);

    public static Limits Everything(int size) =>
        new(Vec.Filled(size, double.NegativeInfinity), Vec.Filled(size, double.PositiveInfinity));

    public static Limits? Intersect(Limits? first, Limits? second)
    {
        if (first is null || second is null)
            return first ?? second;
        var both = new Limits(new double[first.Lower.Length], new double[first.Lower.Length]);
        TensorPrimitives.Max<double>(first.Lower, second.Lower, both.Lower);
        TensorPrimitives.Min<double>(first.Upper, second.Upper, both.Upper);
        return both;
    }

    public static (double Lower, double Upper) At(Limits? box, int j) =>
        box is null ? (double.NegativeInfinity, double.PositiveInfinity) : (box.Lower[j], box.Upper[j]);

    public static double Clip(Limits? box, int j, double value) =>
        box is null ? value : Vec.Clip(value, box.Lower[j], box.Upper[j]);

    /// <summary>
    /// The side of zero on which the prox of a <see cref="Traits.Shrinking"/> function lies at entry j, and the range
    /// of the magnitude there.
    /// </summary>
    public static (double Sign, double Least, double Most) Side(Limits? box, int j, double v)
    {
        var (low, high) = At(box, j);
        bool isPositive = low > 0 || (v >= 0 && high >= 0);
        return isPositive ? (1, Math.Max(low, 0), high) : (-1, Math.Max(-high, 0), -low);
    }

    /// <summary>A copy for so many entries, of which any further ones are free.</summary>
    public Limits Widened(int size)
    {
        Limits wide = Everything(size);
        Lower.CopyTo(wide.Lower, 0);
        Upper.CopyTo(wide.Upper, 0);
        return wide;
    }

    /// <summary>The bounds on u, where x = units ∘ u.</summary>
    public Limits DividedBy(double[] units) =>
        new([.. Lower.Zip(units, (low, unit) => low / unit)], [.. Upper.Zip(units, (high, unit) => high / unit)]);

    public void Clip(ReadOnlySpan<double> v, Span<double> u)
    {
        TensorPrimitives.Max(v, Lower, u);
        TensorPrimitives.Min(u, Upper, u);
    }

    private bool Any(Func<double, double, bool> test)
    {
        for (int j = 0; j < Lower.Length; j++)
        {
            if (test(Lower[j], Upper[j]))
                return true;
        }

        return false;
    }
}
