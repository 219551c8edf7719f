using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace DcOpt;

/// <summary>Moves lines of an array to and from a buffer that has one of them in each lane.</summary>
/// <param name="values">The array.</param>
/// <param name="starts">Where each line begins, in rising order; two for each lane.</param>
/// <param name="length">The entries of a line.</param>
/// <param name="stride">The distance between them.</param>
internal readonly unsafe struct LineBatch(float* values, int* starts, int length, int stride)
{
    // The side of the squares that are transposed in registers.
    private const int Square = 4;

    private static int Width => 2 * Vector<float>.Count;

    private bool AreSideBySide => starts[Width - 1] - starts[0] == Width - 1 && starts[Width - 1] != starts[Width - 2];

    /// <summary>The entries of each line that lie in whole squares.</summary>
    private int InSquares => Sse.IsSupported && stride == 1 ? length & -Square : 0;

    /// <summary>The same lines of another array.</summary>
    public LineBatch In(float* other) => new(other, starts, length, stride);

    [MethodImpl(Kernels.Optimised)]
    public void Read(ComplexLanes<float>* buffer)
    {
        if (AreSideBySide)
        {
            float* from = values + starts[0];
            for (int k = 0; k < length; k++, from += stride)
                buffer[k] = new(Vector.Load(from), Vector.Load(from + Vector<float>.Count));
            return;
        }

        for (int lane = 0; lane < Width; lane += Square)
        {
            float* a = values + starts[lane], b = values + starts[lane + 1];
            float* c = values + starts[lane + 2], d = values + starts[lane + 3];
            float* to = (float*)buffer + lane;
            nint k = 0;
            for (; k < InSquares; k += Square, to += Square * Width)
                Transpose(a + k, b + k, c + k, d + k, to, to + Width, to + 2 * Width, to + 3 * Width);
            for (; k < (nint)length * stride; k += stride, to += Width)
                Vector128.Create(a[k], b[k], c[k], d[k]).Store(to);
        }
    }

    [MethodImpl(Kernels.Optimised)]
    public void Write(ComplexLanes<float>* buffer)
    {
        if (AreSideBySide)
        {
            float* to = values + starts[0];
            for (int k = 0; k < length; k++, to += stride)
            {
                buffer[k].Re.Store(to);
                buffer[k].Im.Store(to + Vector<float>.Count);
            }

            return;
        }

        for (int lane = 0; lane < Width; lane += Square)
        {
            float* a = values + starts[lane], b = values + starts[lane + 1];
            float* c = values + starts[lane + 2], d = values + starts[lane + 3];
            float* from = (float*)buffer + lane;
            nint k = 0;
            for (; k < InSquares; k += Square, from += Square * Width)
                Transpose(from, from + Width, from + 2 * Width, from + 3 * Width, a + k, b + k, c + k, d + k);
            for (; k < (nint)length * stride; k += stride, from += Width)
            {
                a[k] = from[0];
                b[k] = from[1];
                c[k] = from[2];
                d[k] = from[3];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Transpose(
        float* a, float* b, float* c, float* d, float* first, float* second, float* third, float* fourth)
    {
        Vector128<float> lowAb = Sse.UnpackLow(Vector128.Load(a), Vector128.Load(b));
        Vector128<float> highAb = Sse.UnpackHigh(Vector128.Load(a), Vector128.Load(b));
        Vector128<float> lowCd = Sse.UnpackLow(Vector128.Load(c), Vector128.Load(d));
        Vector128<float> highCd = Sse.UnpackHigh(Vector128.Load(c), Vector128.Load(d));
        Sse.MoveLowToHigh(lowAb, lowCd).Store(first);
        Sse.MoveHighToLow(lowCd, lowAb).Store(second);
        Sse.MoveLowToHigh(highAb, highCd).Store(third);
        Sse.MoveHighToLow(highCd, highAb).Store(fourth);
    }
}
