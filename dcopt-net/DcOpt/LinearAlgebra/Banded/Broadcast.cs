namespace DcOpt;

/// <summary>An array, or one number that stands for all its entries. Reading it takes no branch.</summary>
internal readonly struct Broadcast
{
    private readonly double[] data;
    private readonly int mask;

    /// <summary>Shares the array.</summary>
    public Broadcast(double[] entries) => (data, mask) = (entries, -1);

    public Broadcast(double value) => (data, mask) = ([value], 0);

    public bool IsUniform => mask == 0;

    /// <summary>What is stored: all entries, or the one.</summary>
    public Span<double> Stored => data;

    public ref double this[int index] => ref data[index & mask];

    /// <summary>Zeros, with room for all entries unless they will be the same.</summary>
    public static Broadcast Zeros(int size, bool isUniform) => isUniform ? new(0) : new(new double[size]);
}
