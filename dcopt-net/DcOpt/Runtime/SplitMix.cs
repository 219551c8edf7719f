namespace DcOpt;

/// <summary>SplitMix64 (Steele, Lea and Flood 2014): the same stream on every runtime, without allocation.</summary>
internal struct SplitMix(ulong seed)
{
    private ulong state = seed;

    public ulong NextBits()
    {
        ulong z = state += 0x9E3779B97F4A7C15;
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }

    /// <summary>Uniform on [0, 1).</summary>
    public double Next() => (NextBits() >> 11) * (1.0 / (1UL << 53));

    /// <summary>Fills with numbers uniform on [−1, 1).</summary>
    public void Fill(Span<double> values)
    {
        foreach (ref double value in values)
            value = 2 * Next() - 1;
    }
}
