namespace DcOpt;

/// <summary>The free coordinates of a Newton step, and the penalty's Hessian on them: a diagonal, and a rank-one term for each group.</summary>
internal sealed class Face
{
    private int[] coordinates = [], blockStarts = [];
    private double[] bends = [], units = [], blockBends = [];

    public int Count { get; private set; }

    /// <summary>Counts the changes, so that a factorisation can tell whether it still fits.</summary>
    public int Version { get; private set; }

    public ReadOnlySpan<int> Coordinates => coordinates.AsSpan(0, Count);

    public ReadOnlySpan<double> Bends => bends.AsSpan(0, Count);

    /// <summary>Begins to describe a face with at most so many coordinates, by <see cref="Set"/> and <see cref="End"/>.</summary>
    public void Reserve(int capacity)
    {
        Vec.Grow(ref coordinates, capacity);
        Vec.Grow(ref blockStarts, capacity);
        Vec.Grow(ref bends, capacity);
        Vec.Grow(ref units, capacity);
        Vec.Grow(ref blockBends, capacity);
    }

    /// <summary>The Hessian gains bend on the diagonal, and blockBend·unit·unitᵀ within the block that begins at blockStart.</summary>
    public void Set(int position, int coordinate, double bend, int blockStart = -1, double unit = 0, double blockBend = 0)
    {
        if (coordinates[position] != coordinate || bends[position] != bend || blockBend != 0 || blockBends[position] != 0)
            Version++;
        (coordinates[position], bends[position], units[position], blockBends[position]) = (coordinate, bend, unit, blockBend);
        blockStarts[position] = blockStart;
    }

    public void End(int count)
    {
        Version += count == Count ? 0 : 1;
        Count = count;
    }

    /// <summary>Drops a coordinate that is in no block, without counting as a change.</summary>
    public void Remove(int position)
    {
        Count--;
        Array.Copy(coordinates, position + 1, coordinates, position, Count - position);
        Array.Copy(bends, position + 1, bends, position, Count - position);
    }

    public void AddTo(SquareMatrix lower)
    {
        for (int a = 0; a < Count; a++)
        {
            lower[a, a] += bends[a];
            for (int b = blockStarts[a]; blockBends[a] != 0 && b <= a; b++)
                lower[a, b] += blockBends[a] * units[a] * units[b];
        }
    }

    public void AddProduct(ReadOnlySpan<double> v, Span<double> result)
    {
        double along = 0;
        for (int a = 0; a < Count; a++)
        {
            if (blockStarts[a] == a && blockBends[a] != 0)
            {
                along = 0;
                for (int b = a; b < Count && blockStarts[b] == a; b++)
                    along += units[b] * v[b];
            }

            result[a] += bends[a] * v[a] + blockBends[a] * along * units[a];
        }
    }
}
