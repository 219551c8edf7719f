namespace DcOpt;

/// <summary>Copies between a vector and a list of its entries.</summary>
internal static class Indexed
{
    /// <summary>Writes whole[entries] to the start of the part, and returns that much of it.</summary>
    public static Span<double> Gather(this int[] entries, ReadOnlySpan<double> whole, Span<double> part)
    {
        for (int k = 0; k < entries.Length; k++)
            part[k] = whole[entries[k]];
        return part[..entries.Length];
    }

    /// <summary>whole[entries], in a new array.</summary>
    public static double[] Gather(this int[] entries, ReadOnlySpan<double> whole)
    {
        var part = new double[entries.Length];
        entries.Gather(whole, part);
        return part;
    }

    /// <summary>whole[entries] = part.</summary>
    public static void Scatter(this int[] entries, ReadOnlySpan<double> part, Span<double> whole)
    {
        for (int k = 0; k < entries.Length; k++)
            whole[entries[k]] = part[k];
    }
}
