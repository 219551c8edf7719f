using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Conversions to and from single precision, with a factor that keeps the values in its range.</summary>
internal sealed unsafe class Singles
{
    // What a conversion costs for each entry, in multiply-adds.
    private const int WorkPerEntry = 8;

    // Values within this factor of 1 leave room for any sum, and for all the digits of the small ones.
    private const double Range = 1e15;

    private readonly double[] largest = new double[Workers.MaxParts];
    private double unit = 1;

    /// <summary>Writes the values in a unit that it returns. The last unit is tried first.</summary>
    public double Narrow(double[] values, float[] result)
    {
        double size = Convert(values, result, 1 / unit, isNarrowing: true);
        if (size == 0 || (size < Range * unit && unit < Range * size))
            return unit;
        unit = double.IsNormal(size) ? size : 1;
        Convert(values, result, 1 / unit, isNarrowing: true);
        return unit;
    }

    /// <summary>result = factor·values.</summary>
    public void Widen(float[] values, double factor, double[] result) =>
        Convert(result, values, factor, isNarrowing: false);

    private double Convert(double[] doubles, float[] singles, double factor, bool isNarrowing)
    {
        int parts = Workers.PartsFor((long)WorkPerEntry * doubles.Length, doubles.Length);
        Workers.Run(new Pass(doubles, singles, factor, isNarrowing, largest), parts);
        return Vec.MaxAbs(largest.AsSpan(0, parts));
    }

    private readonly record struct Pass(
        double[] Doubles, float[] Floats, double Factor, bool IsNarrowing, double[] Largest) : IJob
    {
        [MethodImpl(Kernels.Optimised)]
        public void Run(int part, int parts)
        {
            var (j, end) = Workers.Range(Doubles.Length, part, parts);
            int half = Vector<double>.Count;
            double factor = Factor;
            Largest[part] = IsNarrowing ? Vec.MaxAbs(Doubles.AsSpan(j..end)) : 0;
            fixed (double* wide = Doubles)
            fixed (float* narrow = Floats)
            {
                for (; IsNarrowing && j + 2 * half <= end; j += 2 * half)
                {
                    Vector<double> low = Vector.Load(wide + j), high = Vector.Load(wide + j + half);
                    Vector.Narrow(factor * low, factor * high).Store(narrow + j);
                }

                for (; j + 2 * half <= end; j += 2 * half)
                {
                    (factor * Vector.WidenLower(Vector.Load(narrow + j))).Store(wide + j);
                    (factor * Vector.WidenUpper(Vector.Load(narrow + j))).Store(wide + j + half);
                }

                for (; IsNarrowing && j < end; j++)
                    narrow[j] = (float)(factor * wide[j]);
                for (; j < end; j++)
                    wide[j] = factor * narrow[j];
            }
        }
    }
}
