using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>Makes Σ wᵢ(cᵢx + bᵢ)², with at most one entry of x in a row, a <see cref="SquaredDistance"/>.</summary>
internal static class Distances
{
    // A matrix with so many entries, of which at most this share is seen, is kept as a list of those.
    private const int LeastToList = 10_000;
    private const double MostSeen = 0.3;

    public static void Add(SumSplitter sum, Pick squares)
    {
        InputOrder order = sum.Order!;
        AffineForm rows = squares.Argument();
        Values weights = squares.Magnitudes;
        if (weights.IsScalar && rows.Weights is null && rows.HasSlotsOf(order.Entries))
        {
            double[] targets = GC.AllocateUninitializedArray<double>(rows.Size);
            TensorPrimitives.Divide(rows.AllOffsets(), -rows.CommonWeight, targets);
            double curvature = 2 * squares.Form.Weight(0) * rows.CommonWeight * rows.CommonWeight;
            sum.Add(curvature, new SquaredDistance(Values.Sharing(targets, order.Shape)));
            return;
        }

        if (TryAddListed(sum, squares.Sign, rows, weights))
            return;

        // Rows on one entry give one square about their mean, by Welford's update.
        double[] curvatures = new double[order.Size], centres = new double[order.Size];
        double constant = 0;
        for (int row = 0; row < rows.Size; row++)
        {
            if (rows.Length(row) == 0)
            {
                constant += weights[row] * rows.Offset(row) * rows.Offset(row);
                continue;
            }

            int j = order.Column(rows.Slot(rows.Start(row)));
            double slope = rows.Weight(rows.Start(row));
            double added = weights[row] * slope * slope, before = curvatures[j];
            double gap = -rows.Offset(row) / slope - centres[j];
            curvatures[j] += added;
            double share = before == 0 ? 1 : added / curvatures[j];
            centres[j] += share * gap;
            constant += before * share * gap * gap;
        }

        sum.Add(squares.Sign * constant);
        double largest = Vec.MaxAbs(curvatures);
        if (largest > 0)
            sum.Add(2 * squares.Sign * largest, Weighted(order.Shape, centres, curvatures, largest));
    }

    private static bool IsMostlyUnseen(Shape shape, int seen) =>
        shape.Rank == 2 && shape.Size >= LeastToList && seen <= MostSeen * shape.Size;

    /// <summary>Few entries of a matrix, each once and in order, need no array as large as the matrix.</summary>
    private static bool TryAddListed(SumSplitter sum, int sign, AffineForm rows, Values weights)
    {
        Shape shape = sum.Order!.Shape;
        if (!IsMostlyUnseen(shape, rows.Count) || rows.Slots is not { } slots)
            return false;
        int count = slots.Length, columns = shape.Extents[1];
        int[] starts = new int[shape.Extents[0] + 1];
        var seen = new SeenEntries(columns, starts, new int[count], new double[count], new double[count]);
        for (int row = 0; row < rows.Size; row++)
        {
            int place = rows.Start(row);
            if (rows.Length(row) == 0 ? rows.Offset(row) != 0 : place > 0 && slots[place] <= slots[place - 1])
                return false;
            if (rows.Length(row) == 0)
                continue;
            (int i, seen.Indices[place]) = Math.DivRem(slots[place], columns);
            starts[i + 1]++;
            seen.Weights[place] = weights[row] * rows.Weight(place) * rows.Weight(place);
            seen.Targets[place] = -rows.Offset(row) / rows.Weight(place);
        }

        for (int i = 1; i < starts.Length; i++)
            starts[i] += starts[i - 1];
        Require.That(Vec.IsFinite(seen.Targets), SeenEntries.NotFiniteWhereWeighted);
        sum.Add(2 * sign, new SquaredDistance(seen, cameDense: true));
        return true;
    }

    private static SquaredDistance Weighted(Shape shape, double[] centres, double[] curvatures, double largest)
    {
        if (!curvatures.AsSpan().ContainsAnyExcept(largest))
            return new(Values.Sharing(centres, shape));
        TensorPrimitives.Divide(curvatures, largest, curvatures);
        if (IsMostlyUnseen(shape, Vec.Nonzeros(curvatures)) && shape.Extents is [int rows, int columns])
        {
            Require.That(Vec.IsFinite(centres), SeenEntries.NotFiniteWhereWeighted);
            return new(SeenEntries.OfDense(rows, columns, curvatures, centres), cameDense: true);
        }

        TensorPrimitives.Sqrt<double>(curvatures, curvatures);
        return new(Values.Sharing(centres, shape), Values.Sharing(curvatures, shape));
    }
}
