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

    private static SquaredDistance Weighted(Shape shape, double[] centres, double[] curvatures, double largest)
    {
        if (!curvatures.AsSpan().ContainsAnyExcept(largest))
            return new(Values.Sharing(centres, shape));
        TensorPrimitives.Divide(curvatures, largest, curvatures);
        bool isMostlyUnseen = shape.Size >= LeastToList && Vec.Nonzeros(curvatures) <= MostSeen * shape.Size;
        if (shape.Extents is [int rows, int columns] && isMostlyUnseen)
        {
            Require.That(Vec.IsFinite(centres), SeenEntries.NotFiniteWhereWeighted);
            return new(SeenEntries.OfDense(rows, columns, curvatures, centres), cameDense: true);
        }

        TensorPrimitives.Sqrt<double>(curvatures, curvatures);
        return new(Values.Sharing(centres, shape), Values.Sharing(curvatures, shape));
    }
}
