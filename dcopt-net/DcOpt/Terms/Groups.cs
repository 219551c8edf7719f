namespace DcOpt;

/// <summary>Disjoint groups of entries: consecutive blocks of one size, or lists of indices.</summary>
public sealed class Groups
{
    // A sum of squares between these has neither underflowed nor overflowed.
    private const double SmallestSafeSum = 1e-280, LargestSafeSum = 1e280;

    private readonly int blockSize;
    private readonly int[] starts = [], members = [];

    /// <summary>Consecutive blocks of this size.</summary>
    public Groups(int blockSize) => this.blockSize = Require.AtLeast(blockSize, 1, "groups");

    /// <summary>The indices in each group. An entry in no group is left alone.</summary>
    public Groups(IReadOnlyList<int[]> lists)
    {
        ArgumentNullException.ThrowIfNull(lists);
        Require.That(
            lists.Count > 0 && lists.All(list => list is { Length: > 0 }),
            "groups must be one or more lists, none of them empty.");
        members = [.. lists.SelectMany(list => list)];
        starts = new int[lists.Count + 1];
        for (int g = 0; g < lists.Count; g++)
            starts[g + 1] = starts[g] + lists[g].Length;
        Require.That(members.Min() >= 0, "groups must hold indices from 0 up.");
        Require.That(
            members.Distinct().Count() == members.Length,
            "groups must not overlap; for overlapping groups add one term for each disjoint family.");
    }

    private Groups(int[] starts, int[] members, int blockSize = 0)
    {
        this.starts = starts;
        this.members = members;
        this.blockSize = blockSize;
    }

    /// <summary>One group of all entries.</summary>
    internal static Groups Whole { get; } = new([], []);

    /// <summary>The number of groups, after <see cref="For"/>.</summary>
    internal int Count => starts.Length - 1;

    /// <summary>The size of consecutive blocks; 0 if the groups were given as lists.</summary>
    internal int BlockSize => blockSize;

    internal bool IsWhole => this == Whole;

    internal ReadOnlySpan<int> this[int group] => members.AsSpan(starts[group], starts[group + 1] - starts[group]);

    /// <summary>Consecutive blocks of this size.</summary>
    public static implicit operator Groups(int blockSize) => new(blockSize);

    /// <summary>The indices in each group.</summary>
    public static implicit operator Groups(int[][] lists) => new(lists);

    /// <summary>The groups as explicit lists, for a variable with so many entries.</summary>
    internal Groups For(int size)
    {
        if (members.Length > 0)
        {
            Require.That(members.Max() < size, $"groups holds the index {members.Max()}, but x has {size} entries.");
            return this;
        }

        int block = blockSize == 0 ? size : blockSize;
        Require.That(size % block == 0, $"groups of size {block} do not divide the {size} entries of x.");
        int[] blockStarts = Enumerable.Range(0, size / block + 1).ToArray();
        System.Numerics.Tensors.TensorPrimitives.Multiply(blockStarts, block, blockStarts);
        return new(blockStarts, Enumerable.Range(0, size).ToArray(), block);
    }

    /// <summary>The same groups of a complex x, whose entries are pairs of numbers.</summary>
    internal Groups InPairs()
    {
        Require.That(Math.Max(blockSize, members.DefaultIfEmpty().Max()) < int.MaxValue / 2, "groups reach beyond x.");
        if (members.Length == 0)
            return IsWhole ? this : new(2 * blockSize);
        return new([.. starts.Select(start => 2 * start)], [.. members.SelectMany(j => (int[])[2 * j, 2 * j + 1])]);
    }

    /// <summary>The group of each entry, or −1.</summary>
    internal int[] GroupOfEach(int size)
    {
        var result = new int[size];
        result.AsSpan().Fill(-1);
        for (int g = 0; g < Count; g++)
        {
            foreach (int j in this[g])
                result[j] = g;
        }

        return result;
    }

    /// <summary>Whether no entry is left out, after <see cref="For"/>.</summary>
    internal bool Cover(int size) => members.Length == size;

    internal bool SameAs(Groups other) =>
        starts.AsSpan().SequenceEqual(other.starts) && members.AsSpan().SequenceEqual(other.members);

    internal double Norm(int group, ReadOnlySpan<double> x)
    {
        if (Count == 1 && members.Length == x.Length)
            return Vec.Norm(x);
        double squares = 0;
        foreach (int j in this[group])
            squares += x[j] * x[j];
        if (squares is > SmallestSafeSum and < LargestSafeSum)
            return Math.Sqrt(squares);

        // The group is zero, or its squares are out of range.
        double norm = 0;
        foreach (int j in this[group])
            norm = x[j] == 0 ? norm : double.Hypot(norm, x[j]);
        return norm;
    }

    /// <summary>u = the point of the box nearest to scale·v, on one group.</summary>
    internal void Scale(int group, double scale, ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        foreach (int j in this[group])
            u[j] = Limits.Clip(box, j, scale == 0 ? 0 : scale * v[j]);
    }

    /// <summary>The norm of what <see cref="Scale"/> gives, divided by the scale; at scale zero, the limit.</summary>
    internal double ClippedNormRatio(int group, double scale, ReadOnlySpan<double> v, Limits box)
    {
        double squares = 0;
        foreach (int j in this[group])
        {
            double lower = box.Lower[j] == 0 ? 0 : box.Lower[j] / scale;
            double upper = box.Upper[j] == 0 ? 0 : box.Upper[j] / scale;
            double entry = Vec.Clip(v[j], lower, upper);
            squares += entry * entry;
        }

        return Math.Sqrt(squares);
    }
}
