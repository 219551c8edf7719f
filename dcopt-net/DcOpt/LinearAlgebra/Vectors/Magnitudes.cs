using System.Numerics;
using System.Runtime.InteropServices;

namespace DcOpt;

/// <summary>
/// Sizes in half the memory of doubles. Each keeps the upper half of its bits: the whole range and six digits, rounded
/// down. Those halves are ordered as the sizes are, with NaN the largest.
/// </summary>
internal sealed class Magnitudes(int length)
{
    private const int HalfBits = 32;
    private const uint WithoutSign = int.MaxValue;

    private readonly uint[] halves = new uint[length];

    public int Length => halves.Length;

    public double this[int index] => BitConverter.UInt64BitsToDouble((ulong)halves[index] << HalfBits);

    public void Clear() => Array.Clear(halves);

    /// <summary>Raises each to the magnitude of its value.</summary>
    public void RaiseTo(ReadOnlySpan<double> values)
    {
        ReadOnlySpan<ulong> bits = MemoryMarshal.Cast<double, ulong>(values[..halves.Length]);
        int j = 0;
        for (; j + Vector<uint>.Count <= halves.Length; j += Vector<uint>.Count)
        {
            Vector<ulong> first = new(bits[j..]), second = new(bits[(j + Vector<ulong>.Count)..]);
            Vector<uint> upper = Vector.Narrow(first >> HalfBits, second >> HalfBits) & new Vector<uint>(WithoutSign);
            Vector.Max(upper, new(halves, j)).CopyTo(halves, j);
        }

        for (; j < halves.Length; j++)
            halves[j] = Math.Max(halves[j], (uint)(bits[j] >> HalfBits) & WithoutSign);
    }

    /// <summary>Gives all in a range the largest of them.</summary>
    public void Level(int first, int count)
    {
        Span<uint> range = halves.AsSpan(first, count);
        range.Fill(System.Numerics.Tensors.TensorPrimitives.Max<uint>(range));
    }
}
