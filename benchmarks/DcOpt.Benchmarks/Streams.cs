using System.Numerics;
using System.Runtime.InteropServices;

namespace DcOpt.Benchmarks;

/// <summary>
/// The yardstick: memory read as fast as it comes, with next to no arithmetic and none of the library's kernels.
/// </summary>
internal static class Streams
{
    /// <summary>Reads four stretches side by side, since one alone does not keep a core's prefetchers busy.</summary>
    public static double Read(ReadOnlySpan<double> values)
    {
        ReadOnlySpan<Vector<double>> all = MemoryMarshal.Cast<double, Vector<double>>(values);
        int length = all.Length / 4;
        ReadOnlySpan<Vector<double>> a = all[..length];
        ReadOnlySpan<Vector<double>> b = all.Slice(length, length);
        ReadOnlySpan<Vector<double>> c = all.Slice(2 * length, length);
        ReadOnlySpan<Vector<double>> d = all.Slice(3 * length, length);
        Vector<double> bits = default;
        for (int i = 0; i < a.Length; i++)
            bits |= a[i] | b[i] | (c[i] | d[i]);
        return bits[0];
    }

    /// <summary>The same on the threads that the matrix kernels use.</summary>
    public static void ReadInParallel(double[] values)
    {
        int parts = Workers.DefaultThreads;
        int share = values.Length / parts;
        Parallel.For(0, parts, part => Read(values.AsSpan(part * share, share)));
    }
}
