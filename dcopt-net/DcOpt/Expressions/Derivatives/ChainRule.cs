using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Products of seeds with slopes. A zero seed gives zero, even where the slope is infinite.</summary>
internal static unsafe class ChainRule
{
    public static double Times(double seed, double slope) => seed == 0 ? 0 : seed * slope;

    /// <summary>target += scale·seeds∘slopes.</summary>
    [MethodImpl(Kernels.Optimised)]
    public static void AddProducts(
        double scale, ReadOnlySpan<double> seeds, ReadOnlySpan<double> slopes, Span<double> target)
    {
        int i = 0;
        fixed (double* seed = seeds, slope = slopes[..seeds.Length], sum = target[..seeds.Length])
        {
            for (; i <= seeds.Length - Vector<double>.Count; i += Vector<double>.Count)
            {
                Vector<double> factor = scale * Vector.Load(seed + i);
                var product = Vector.AndNot(factor * Vector.Load(slope + i), Vector.IsZero(factor));
                (Vector.Load(sum + i) + product).Store(sum + i);
            }

            for (; i < seeds.Length; i++)
                sum[i] += Times(scale * seed[i], slope[i]);
        }
    }

    /// <summary>Curvature only guides steps, so where it is infinite or undefined it counts as none.</summary>
    public static void DropNonFinite(Span<double> curvatures)
    {
        if (Vec.IsFinite(curvatures))
            return;
        foreach (ref double entry in curvatures)
            entry = double.IsFinite(entry) ? entry : 0;
    }
}
