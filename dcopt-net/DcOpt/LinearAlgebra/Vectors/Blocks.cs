using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace DcOpt;

/// <summary>Loops over consecutive blocks of one size. Pairs, as in gradients and complex numbers, use SIMD.</summary>
internal static unsafe class Blocks
{
    // Exchanges the two middle lanes.
    private const byte MiddleExchanged = 0b11_01_10_00;

    // If the largest sum of squares lies between these, none that matters has left the range of doubles.
    private const double SmallestSafeSum = 1e-250, LargestSafeSum = 1e280;

    /// <summary>The Euclidean norms.</summary>
    [MethodImpl(Kernels.Optimised)]
    public static void Norms(ReadOnlySpan<double> x, int block, Span<double> norms)
    {
        nint b = 0;
        fixed (double* from = x[..(block * norms.Length)], to = norms)
        {
            for (; Avx2.IsSupported && block == 2 && b + 4 <= norms.Length; b += 4)
            {
                Vector256<double> low = Vector256.Load(from + 2 * b), high = Vector256.Load(from + 2 * b + 4);
                Avx2.Permute4x64(Avx.HorizontalAdd(low * low, high * high), MiddleExchanged).Store(to + b);
            }

            for (double* entry = from + block * b; b < norms.Length; b++)
            {
                double squares = 0;
                for (double* end = entry + block; entry < end; entry++)
                    squares += *entry * *entry;
                to[b] = squares;
            }
        }

        double largest = Vec.MaxAbs(norms);
        TensorPrimitives.Sqrt(norms, norms);
        bool isInRange = largest is > SmallestSafeSum and < LargestSafeSum;
        for (int k = 0; !isInRange && k < norms.Length; k++)
            norms[k] = Vec.Norm(x.Slice(k * block, block));
    }

    /// <summary>result = each block of x times its factor.</summary>
    [MethodImpl(Kernels.Optimised)]
    public static void Scale(ReadOnlySpan<double> x, int block, ReadOnlySpan<double> factors, Span<double> result)
    {
        nint b = 0;
        fixed (double* from = x[..(block * factors.Length)], by = factors, to = result[..x.Length])
        {
            for (; Avx2.IsSupported && block == 2 && b + 4 <= factors.Length; b += 4)
            {
                Vector256<double> four = Avx2.Permute4x64(Vector256.Load(by + b), MiddleExchanged);
                (Vector256.Load(from + 2 * b) * Avx.UnpackLow(four, four)).Store(to + 2 * b);
                (Vector256.Load(from + 2 * b + 4) * Avx.UnpackHigh(four, four)).Store(to + 2 * b + 4);
            }

            for (nint j = block * b; b < factors.Length; b++)
            {
                for (nint end = j + block; j < end; j++)
                    to[j] = from[j] * by[b];
            }
        }
    }
}
