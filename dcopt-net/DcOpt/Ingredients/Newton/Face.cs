namespace DcOpt;

/// <summary>The free coordinates of a Newton step, and the penalty's Hessian on them: a diagonal, and a rank-one term for each group.</summary>
internal sealed class Face
{
    private int[] coordinates = [], blockStarts = [];
    private double[] bends = [], units = [], blockBends = [];

    public int Count { get; private set; }

    public bool HasBlocks => blockBends.AsSpan(0, Count).ContainsAnyExcept(0.0);

    /// <summary>Whether the bends take several values besides zero. Those of a piecewise quadratic do not, and so outlast a step.</summary>
    public bool HasVariedBends
    {
        get
        {
            double seen = 0;
            foreach (double bend in Bends)
            {
                if (bend != 0 && seen != 0 && bend != seen)
                    return true;
                seen = bend == 0 ? seen : bend;
            }

            return false;
        }
    }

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
        (coordinates[position], bends[position], units[position], blockBends[position]) = (coordinate, bend, unit, blockBend);
        blockStarts[position] = blockStart;
    }

    public void End(int count) => Count = count;

    public void AddBlocksTo(SquareMatrix lower)
    {
        for (int a = 0; a < Count; a++)
        {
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
