using System.Numerics;
using System.Runtime.CompilerServices;
using Lanes = System.Numerics.Vector<double>;

namespace DcOpt;

/// <summary>u to a constant power.</summary>
internal readonly struct PowerFunction(double exponent) : IEntrywiseFunction
{
    // Up to this exponent, whole and half ones are taken by products and a square root.
    private const double LargestByProducts = 32;

    // What such a power costs, and what any other does, in multiply-adds.
    private const int WorkByProducts = 10, WorkInGeneral = 100;

    private readonly bool isByProducts = Math.Abs(exponent) <= LargestByProducts && double.IsInteger(2 * exponent);
    private readonly int halves = (int)(2 * exponent);

    public int Work => isByProducts ? WorkByProducts : WorkInGeneral;

    public Lanes Value(Lanes u) => Raise(u, 0);

    public Lanes Slope(Lanes u, Lanes value) => Derivative(u, value, exponent, 1);

    public Lanes Curvature(Lanes u, Lanes value) =>
        Derivative(u, value, exponent * (exponent - 1), 2);

    private static Lanes RaiseEach(Lanes u, double power)
    {
        var result = new Lanes(Math.Pow(u[0], power));
        for (int lane = 1; lane < Lanes.Count; lane++)
            result = u[lane].Equals(u[0]) ? result : result.WithElement(lane, Math.Pow(u[lane], power));
        return result;
    }

    /// <summary>u^(exponent − order).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Lanes Raise(Lanes u, int order)
    {
        if (!isByProducts)
            return RaiseEach(u, exponent - order);

        // Adding zero takes the sign off a negative zero, whose root would keep it.
        Lanes result = int.IsOddInteger(halves) ? Vector.SquareRoot(u + Lanes.Zero) : Lanes.One;
        for (int rest = Math.Abs(halves - 2 * order) >> 1; rest > 0; rest >>= 1, u *= u)
        {
            if (int.IsOddInteger(rest))
                result *= u;
        }

        return halves < 2 * order ? Lanes.One / result : result;
    }

    /// <summary>factor·u^(exponent − order). A dear power is had from the value, unless that has lost digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Lanes Derivative(Lanes u, Lanes value, double factor, int order)
    {
        if (factor == 0)
            return Lanes.Zero;
        if ((!isByProducts || int.IsOddInteger(halves)) && Vector.AllWhereAllBitsSet(Vector.IsNormal(value)))
            return factor * (order == 1 ? value / u : value / u / u);
        return factor * Raise(u, order);
    }
}
