using System.Numerics;
using System.Runtime.CompilerServices;
using Lanes = System.Numerics.Vector<double>;

namespace DcOpt;

/// <summary>An elementary function. Values and slopes keep their digits near zero and in the tails.</summary>
internal readonly struct ElementaryFunction(Elementary function) : IEntrywiseFunction
{
    // Beyond this argument tanh rounds to 1.
    private const double Saturated = 20;

    public int Work => 30;

    private static Lanes One => Lanes.One;

    [MethodImpl(Kernels.Optimised)]
    public Lanes Value(Lanes u) => function switch
    {
        Elementary.Exp => Vector.Exp(u),
        Elementary.Expm1 => Expm1(u),
        Elementary.Log => Vector.Log(u),
        Elementary.Log1p => Log1p(u),
        Elementary.Softplus => Vector.Max(u, Lanes.Zero) + Log1p(Vector.Exp(-Vector.Abs(u))),
        Elementary.Expit => Expit(u),
        Elementary.Sin => Vector.Sin(u),
        Elementary.Cos => Vector.Cos(u),
        Elementary.Tan => Each(u, Math.Tan),
        Elementary.Asin => Each(u, Math.Asin),
        Elementary.Acos => Each(u, Math.Acos),
        Elementary.Atan => Each(u, Math.Atan),
        Elementary.Sinh => Each(u, Math.Sinh),
        Elementary.Cosh => Each(u, Math.Cosh),
        Elementary.Tanh => Tanh(u),
        Elementary.Asinh => Each(u, Math.Asinh),
        Elementary.Acosh => Each(u, Math.Acosh),
        _ => Each(u, Math.Atanh),
    };

    [MethodImpl(Kernels.Optimised)]
    public Lanes Slope(Lanes u, Lanes value) => function switch
    {
        Elementary.Exp => value,
        Elementary.Expm1 => Vector.Exp(u),
        Elementary.Log => One / (u + Lanes.Zero),
        Elementary.Log1p => One / (One + u),
        Elementary.Softplus => Expit(u),
        Elementary.Expit => Bell(u),
        Elementary.Sin => Vector.Cos(u),
        Elementary.Cos => -Vector.Sin(u),
        Elementary.Tan => One + value * value,
        Elementary.Asin => One / Vector.SquareRoot((One - u) * (One + u)),
        Elementary.Acos => -One / Vector.SquareRoot((One - u) * (One + u)),
        Elementary.Atan => One / (One + u * u),
        Elementary.Sinh => Vector.Hypot(One, value),
        Elementary.Cosh => Each(u, Math.Sinh),
        Elementary.Tanh => 4 * Bell(2 * u),
        Elementary.Asinh => One / Vector.Hypot(One, u),
        Elementary.Acosh => One / (Vector.SquareRoot(u - One) * Vector.SquareRoot(u + One)),
        _ => One / ((One - u) * (One + u)),
    };

    [MethodImpl(Kernels.Optimised)]
    public Lanes Curvature(Lanes u, Lanes value) => function switch
    {
        Elementary.Exp or Elementary.Sinh or Elementary.Cosh => value,
        Elementary.Sin or Elementary.Cos => -value,
        Elementary.Softplus => Bell(u),
        _ => Curvature(u, value, Slope(u, value)),
    };

    private static Lanes Each(Lanes u, Func<double, double> of)
    {
        var result = new Lanes(of(u[0]));
        for (int lane = 1; lane < Lanes.Count; lane++)
            result = u[lane].Equals(u[0]) ? result : result.WithElement(lane, of(u[lane]));
        return result;
    }

    /// <summary>The rounding of 1 + u is put back to first order.</summary>
    private static Lanes Log1p(Lanes u)
    {
        Lanes sum = One + u, lost = (u - (sum - One)) / sum;
        return Vector.Log(sum) + (lost & Vector.IsFinite(lost));
    }

    /// <summary>Kahan's form, in which the rounding of the exponential cancels.</summary>
    private static Lanes Expm1(Lanes u)
    {
        Lanes power = Vector.Exp(u), rough = power - One;
        Lanes near = Vector.ConditionalSelect(Vector.IsZero(rough), u, rough * u / Vector.Log(power));
        return Vector.ConditionalSelect(Vector.LessThan(Vector.Abs(u), One), near, rough);
    }

    private static Lanes Tanh(Lanes u)
    {
        Lanes grown = Expm1(2 * Vector.Min(Vector.Abs(u), new(Saturated)));
        return Vector.CopySign(grown / (grown + One + One), u);
    }

    private static Lanes Expit(Lanes u)
    {
        Lanes tail = Vector.Exp(-Vector.Abs(u));
        return Vector.ConditionalSelect(Vector.LessThan(u, Lanes.Zero), tail, One) / (One + tail);
    }

    /// <summary>The slope of expit.</summary>
    private static Lanes Bell(Lanes u)
    {
        Lanes tail = Vector.Exp(-Vector.Abs(u));
        return tail / ((One + tail) * (One + tail));
    }

    private Lanes Curvature(Lanes u, Lanes value, Lanes slope) => slope * function switch
    {
        Elementary.Expm1 => One,
        Elementary.Log or Elementary.Log1p => -slope,
        Elementary.Expit => One - 2 * value,
        Elementary.Tan => 2 * value,
        Elementary.Tanh => -2 * value,
        Elementary.Asin or Elementary.Acos => u * slope * slope,
        Elementary.Asinh or Elementary.Acosh => -u * slope * slope,
        Elementary.Atan => -2 * u * slope,
        _ => 2 * u * slope,
    };
}
