using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace DcOpt;

/// <summary>
/// Sums of entries that lie some steps apart. A step of two on one side, as in a gradient, uses SIMD.
/// </summary>
internal static unsafe class Strided
{
    // The lanes 0, 0, 1, 1; the lanes 2, 2, 3, 3; and the lanes 0, 2, 1, 3.
    private const byte LowPairs = 0b01_01_00_00, HighPairs = 0b11_11_10_10, MiddleExchanged = 0b11_01_10_00;

    /// <summary>y[i·yStep] += scale·x[i·xStep].</summary>
    [MethodImpl(Kernels.Optimised)]
    public static void AddScaled(double scale, double* x, nint xStep, double* y, nint yStep, nint count)
    {
        // Whole registers reach one place past their last entry, so they leave the last one out.
        if (Avx2.IsSupported && xStep == 1 && yStep == 2)
        {
            Vector256<double> evens = Vector256.Create(scale, 0, scale, 0);
            for (; count > 4; count -= 4, x += 4, y += 8)
            {
                Vector256<double> four = Vector256.Load(x);
                (Vector256.Load(y) + evens * Avx2.Permute4x64(four, LowPairs)).Store(y);
                (Vector256.Load(y + 4) + evens * Avx2.Permute4x64(four, HighPairs)).Store(y + 4);
            }
        }
        else if (Avx2.IsSupported && xStep == 2 && yStep == 1)
        {
            for (; count > 4; count -= 4, x += 8, y += 4)
            {
                Vector256<double> evens = Avx.UnpackLow(Vector256.Load(x), Vector256.Load(x + 4));
                (Vector256.Load(y) + scale * Avx2.Permute4x64(evens, MiddleExchanged)).Store(y);
            }
        }

        for (; count > 0; count--, x += xStep, y += yStep)
            *y += scale * *x;
    }
}
