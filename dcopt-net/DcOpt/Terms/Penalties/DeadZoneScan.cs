using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Finds the few entries that a thresholding prox does not send to zero.</summary>
internal static unsafe class DeadZoneScan
{
    // Each block of two registers has one bit in a 64-bit word.
    private const int BlocksInWord = 64;

    /// <summary>Lists the entries that are beyond the threshold, or NaN, and returns how many there are.</summary>
    /// <param name="from">The entries.</param>
    /// <param name="to">Unless null, receives zeros for the others, and copies of these.</param>
    /// <param name="length">How many there are.</param>
    /// <param name="threshold">The edge of the dead zone.</param>
    /// <param name="live">Receives the positions.</param>
    /// <param name="squares">The sum of the squares of the others.</param>
    [MethodImpl(Kernels.Optimised)]
    public static int Run(double* from, double* to, int length, double threshold, int* live, out double squares)
    {
        // Where the live entries lie is unpredictable, so they are marked in the bits of a word, without a branch.
        int width = Vector<double>.Count;
        int count = 0;
        nint at = 0;
        nint last = length - 2 * width;
        Vector<double> limit = new(threshold);
        Vector<double> even = default;
        Vector<double> odd = default;
        while (at <= last)
        {
            nint first = at;
            ulong liveBlocks = 0;
            for (int block = 0; block < BlocksInWord && at <= last; block++, at += 2 * width)
            {
                Vector<double> a = Vector.Load(from + at);
                Vector<double> b = Vector.Load(from + at + width);
                Vector<double> isDeadA = Vector.LessThanOrEqual<double>(Vector.Abs(a), limit);
                Vector<double> isDeadB = Vector.LessThanOrEqual<double>(Vector.Abs(b), limit);
                even = Vector.MultiplyAddEstimate(isDeadA & a, isDeadA & a, even);
                odd = Vector.MultiplyAddEstimate(isDeadB & b, isDeadB & b, odd);
                bool isAllDead = Vector.AsVectorInt64(isDeadA & isDeadB) == Vector<long>.AllBitsSet;
                liveBlocks |= (ulong)(isAllDead ? 0 : 1) << block;
                if (to == null)
                    continue;
                Vector.AndNot(a, isDeadA).Store(to + at);
                Vector.AndNot(b, isDeadB).Store(to + at + width);
            }

            for (; liveBlocks != 0; liveBlocks &= liveBlocks - 1)
            {
                int start = (int)first + 2 * width * BitOperations.TrailingZeroCount(liveBlocks);
                int lanes = 0;
                for (int lane = 0; lane < 2 * width; lane++)
                    lanes |= (Math.Abs(from[start + lane]) <= threshold ? 0 : 1) << lane;
                for (; lanes != 0; lanes &= lanes - 1)
                    live[count++] = start + BitOperations.TrailingZeroCount(lanes);
            }
        }

        squares = Vector.Sum(even + odd);
        for (; at < length; at++)
        {
            bool isDead = Math.Abs(from[at]) <= threshold;
            live[count] = (int)at;
            count += isDead ? 0 : 1;
            squares += isDead ? from[at] * from[at] : 0;
            if (to != null)
                to[at] = isDead ? 0 : from[at];
        }

        return count;
    }
}
