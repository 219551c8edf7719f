using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>A function of one number and its two derivatives, on all lanes of a register.</summary>
internal interface IEntrywiseFunction
{
    /// <summary>What a value and a slope cost, in multiply-adds.</summary>
    int Work { get; }

    Vector<double> Value(Vector<double> u);

    Vector<double> Slope(Vector<double> u, Vector<double> value);

    Vector<double> Curvature(Vector<double> u, Vector<double> value);
}

/// <summary>A function of each entry. It keeps the slopes, and after them the weighted curvatures.</summary>
internal sealed class EntrywisePrimitive<TFunction>(TFunction function) : Primitive
    where TFunction : struct, IEntrywiseFunction
{
    private enum Order
    {
        Value,
        Slope,
        Curvature,
    }

    public override long Room(TapeStep step) => (step.IsCurved ? 2L : 1L) * step.Y.Size;

    public override long Work(TapeStep step) => (long)function.Work * step.Y.Size;

    public override void Evaluate(Ports at) => Write(Order.Value, at.A, at.Y, at.Y);

    public override void Differentiate(Ports at) => Write(Order.Slope, at.A, at.Y, at.Kept);

    public override void Push(Ports at, Ports tangents)
    {
        tangents.Y.Clear();
        ChainRule.AddProducts(1, tangents.A, at.Kept, tangents.Y);
    }

    public override void Pull(Ports at, Ports adjoints) => ChainRule.AddProducts(1, adjoints.Y, at.Kept, adjoints.A);

    public override void Weigh(Ports at, Ports adjoints)
    {
        Span<double> curvatures = Curvatures(at);
        Write(Order.Curvature, at.A, at.Y, curvatures);
        Vec.Multiply(curvatures, adjoints.Y, curvatures);
        ChainRule.DropNonFinite(curvatures);
    }

    public override void Curve(Ports at, Ports adjoints, Ports tangents, Ports sums) =>
        ChainRule.AddProducts(1, Curvatures(at), tangents.A, sums.A);

    public override void WriteSlopes(Ports at, Ports probe, Span<double> slopes) =>
        at.Kept[..at.Step.Y.Size].CopyTo(slopes);

    public override void WriteCurvatures(Ports at, Ports adjoints, Ports tangents, Ports sums, Span<double> result) =>
        Curvatures(at).CopyTo(result);

    private static Span<double> Curvatures(Ports at) => at.Kept.Slice(at.Step.Y.Size, at.Step.Y.Size);

    /// <summary>The last entries fill a register each, so that a result does not depend on its place.</summary>
    [MethodImpl(Kernels.Optimised)]
    private unsafe void Write(
        Order order, ReadOnlySpan<double> arguments, ReadOnlySpan<double> values, Span<double> result)
    {
        int i = 0;
        fixed (double* u = arguments, y = values[..arguments.Length], target = result[..arguments.Length])
        {
            for (; i <= arguments.Length - Vector<double>.Count; i += Vector<double>.Count)
                Compute(order, Vector.Load(u + i), Vector.Load(y + i)).Store(target + i);
            for (; i < arguments.Length; i++)
                target[i] = Compute(order, new(u[i]), new(y[i]))[0];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Vector<double> Compute(Order order, Vector<double> u, Vector<double> value) => order switch
    {
        Order.Value => function.Value(u),
        Order.Slope => function.Slope(u, value),
        _ => function.Curvature(u, value),
    };
}

/// <summary>|u|, with the slope 0 at zero.</summary>
internal readonly struct MagnitudeFunction : IEntrywiseFunction
{
    public int Work => 3;

    public Vector<double> Value(Vector<double> u) => Vector.Abs(u);

    public Vector<double> Slope(Vector<double> u, Vector<double> value) =>
        Vector.AndNot(Vector.CopySign(Vector<double>.One, u), Vector.IsZero(u));

    public Vector<double> Curvature(Vector<double> u, Vector<double> value) => Vector<double>.Zero;
}
