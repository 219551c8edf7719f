namespace DcOpt;

/// <summary>Recognises the map <see cref="Difference"/>, which needs no matrix.</summary>
internal static class FirstDifferences
{
    /// <summary>The axis of x along which the rows are the first differences; null if there is none.</summary>
    public static int? AxisOf(InputOrder order, AffineForm rows)
    {
        if (rows is not { Starts: null, Width: 2, HasOffset: false, Slots: { } slots, Weights: { } weights })
            return null;
        ReadOnlySpan<int> extents = order.Shape.Extents;
        int axis = extents.Length - 1, stride = 1;
        while (axis > 0 && stride < slots[1])
            stride *= extents[axis--];
        if (slots[1] != stride || rows.Size != order.Size / extents[axis] * (extents[axis] - 1) || !order.Entries.IsRun)
            return null;

        // Each run along the axis has a slab of differences, and ends with a stride of entries that begin none.
        int slab = (extents[axis] - 1) * stride;
        for (int place = 0, first = 0; place < slots.Length; first += stride)
        {
            for (int end = first + slab; first < end; first++, place += 2)
            {
                bool areNeighbours = slots[place] == first && slots[place + 1] == first + stride;
                if (!areNeighbours || weights[place] != -1 || weights[place + 1] != 1)
                    return null;
            }
        }

        return axis;
    }
}
