using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>u to a constant power.</summary>
internal readonly struct PowerFunction(double exponent) : IEntrywiseFunction
{
    // Up to this exponent, whole and half ones are taken by products and a square root.
    private const double LargestByProducts = 32;

    // What such a power costs, and what any other does, in multiply-adds.
    private const int WorkByProducts = 10, WorkInGeneral = 100;

    public int Work => IsByProducts(exponent) ? WorkByProducts : WorkInGeneral;

    public Vector<double> Value(Vector<double> u) => Raise(u, exponent);

    public Vector<double> Slope(Vector<double> u, Vector<double> value) => Derivative(u, value, exponent, 1);

    public Vector<double> Curvature(Vector<double> u, Vector<double> value) =>
        Derivative(u, value, exponent * (exponent - 1), 2);

    private static bool IsByProducts(double power) =>
        Math.Abs(power) <= LargestByProducts && 2 * power == Math.Floor(2 * power);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Raise(Vector<double> u, double power)
    {
        if (!IsByProducts(power))
            return RaiseEach(u, power);
        int halves = (int)Math.Abs(2 * power);

        // Adding zero takes the sign off a negative zero, whose root would keep it.
        Vector<double> result = halves % 2 == 1 ? Vector.SquareRoot(u + Vector<double>.Zero) : Vector<double>.One;
        for (int rest = halves / 2; rest > 0; rest /= 2, u *= u)
        {
            if (rest % 2 == 1)
                result *= u;
        }

        return power < 0 ? Vector<double>.One / result : result;
    }

    private static Vector<double> RaiseEach(Vector<double> u, double power)
    {
        var result = new Vector<double>(Math.Pow(u[0], power));
        for (int lane = 1; lane < Vector<double>.Count; lane++)
            result = u[lane].Equals(u[0]) ? result : result.WithElement(lane, Math.Pow(u[lane], power));
        return result;
    }

    /// <summary>factor·u^(exponent − order). A dear power is had from the value, unless that has lost its digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Vector<double> Derivative(Vector<double> u, Vector<double> value, double factor, int order)
    {
        if (factor == 0)
            return Vector<double>.Zero;
        if (!IsByProducts(exponent) && Vector.AllWhereAllBitsSet(Vector.IsNormal(value)))
            return factor * (order == 1 ? value / u : value / u / u);
        return factor * Raise(u, exponent - order);
    }
}
