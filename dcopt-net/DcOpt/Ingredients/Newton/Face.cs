namespace DcOpt;

/// <summary>
/// The free coordinates of a Newton step, and the penalty's Hessian on them: a diagonal, and a rank-one block for
/// each group. It is described by <see cref="Set"/> for each position, and then <see cref="End"/>.
/// </summary>
internal sealed class Face
{
    private const int NoBlock = -1;

    private int[] coordinates = [];
    private double[] curvatures = [];

    // By position: where its block begins, and the block's curvature·u·uᵀ for a unit vector u.
    private int[] blockStarts = [];
    private double[] blockCurvatures = [], units = [];

    public int Count { get; private set; }

    public ReadOnlySpan<int> Coordinates => coordinates.AsSpan(0, Count);

    /// <summary>The diagonal part of the Hessian.</summary>
    public ReadOnlySpan<double> Curvatures => curvatures.AsSpan(0, Count);

    public bool HasBlocks => blockCurvatures.AsSpan(0, Count).ContainsAnyExcept(0.0);

    /// <summary>Whether the curvatures take several values besides zero, unlike a piecewise quadratic's.</summary>
    public bool HasVariedCurvatures
    {
        get
        {
            double seen = 0;
            foreach (double curvature in Curvatures)
            {
                if (curvature == 0)
                    continue;
                if (seen != 0 && curvature != seen)
                    return true;
                seen = curvature;
            }

            return false;
        }
    }

    public void EnsureCapacity(int count)
    {
        Vec.Grow(ref coordinates, count);
        Vec.Grow(ref curvatures, count);
        Vec.Grow(ref blockStarts, count);
        Vec.Grow(ref blockCurvatures, count);
        Vec.Grow(ref units, count);
    }

    /// <param name="position">The place in the face.</param>
    /// <param name="coordinate">The coordinate of the model that stands there.</param>
    /// <param name="curvature">What the penalty adds to its diagonal entry.</param>
    /// <param name="blockStart">The position at which its block begins.</param>
    /// <param name="unit">Its entry of the block's unit vector.</param>
    /// <param name="blockCurvature">The block's further curvature along that vector.</param>
    public void Set(
        int position,
        int coordinate,
        double curvature,
        int blockStart = NoBlock,
        double unit = 0,
        double blockCurvature = 0)
    {
        coordinates[position] = coordinate;
        curvatures[position] = curvature;
        blockStarts[position] = blockStart;
        units[position] = unit;
        blockCurvatures[position] = blockCurvature;
    }

    public void End(int count) => Count = count;

    /// <summary>What its block adds to the diagonal entry at a position.</summary>
    public double BlockDiagonal(int position) => blockCurvatures[position] * units[position] * units[position];

    public void AddBlocksTo(SquareMatrix lower)
    {
        for (int a = 0; a < Count; a++)
        {
            if (blockCurvatures[a] == 0)
                continue;
            for (int b = blockStarts[a]; b <= a; b++)
                lower[a, b] += blockCurvatures[a] * units[a] * units[b];
        }
    }

    /// <summary>Adds the penalty's Hessian times v.</summary>
    public void AddProduct(ReadOnlySpan<double> v, Span<double> result)
    {
        double along = 0;
        for (int a = 0; a < Count; a++)
        {
            if (blockStarts[a] == a && blockCurvatures[a] != 0)
            {
                along = 0;
                for (int b = a; b < Count && blockStarts[b] == a; b++)
                    along += units[b] * v[b];
            }

            result[a] += curvatures[a] * v[a] + blockCurvatures[a] * along * units[a];
        }
    }
}
