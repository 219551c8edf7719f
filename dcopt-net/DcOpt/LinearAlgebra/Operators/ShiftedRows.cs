namespace DcOpt;

/// <summary>A row function of scale·z + shifts, which keeps a gradient to one pass. A thread reuses one.</summary>
internal sealed class ShiftedRows : IRowFunction
{
    // The length of a buffer on the stack.
    private const int Chunk = 256;

    [ThreadStatic]
    private static ShiftedRows? spare;

    private IRowFunction? function;
    private double[] shifts = [];
    private double scale;

    public static ShiftedRows Rent(IRowFunction function, double scale, double[] shifts)
    {
        ShiftedRows rows = spare ?? new();
        spare = null;
        (rows.function, rows.scale, rows.shifts) = (function, scale, shifts);
        return rows;
    }

    /// <summary>Lets go of the function.</summary>
    public void Return() => (function, shifts, spare) = (null, [], this);

    public double Evaluate(int first, ReadOnlySpan<double> z, Span<double> slopes)
    {
        Span<double> shifted = stackalloc double[Chunk];
        double sum = 0;
        for (int start = 0; start < z.Length; start += Chunk)
        {
            int count = Math.Min(Chunk, z.Length - start);
            Vec.Step(shifts.AsSpan(first + start, count), scale, z.Slice(start, count), shifted[..count]);
            sum += function!.Evaluate(first + start, shifted[..count], slopes.Slice(start, count));
        }

        return sum;
    }
}
