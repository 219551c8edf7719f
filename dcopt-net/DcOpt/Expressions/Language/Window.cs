namespace DcOpt.Modelling;

/// <summary>Entries of a flat array, chosen as by a view in NumPy: by an offset and a stride for each axis.</summary>
internal readonly record struct Window(int Offset, int[] Extents, int[] Strides)
{
    public int Size => Count(Extents);

    /// <summary>Whether the entries lie one after another.</summary>
    public bool IsRun
    {
        get
        {
            for (int axis = Extents.Length - 1, run = 1; axis >= 0; run *= Extents[axis--])
            {
                if (Extents[axis] > 1 && Strides[axis] != run)
                    return false;
            }

            return true;
        }
    }

    /// <summary>A whole array.</summary>
    public static Window Of(params ReadOnlySpan<int> extents)
    {
        int[] strides = new int[extents.Length];
        for (int axis = extents.Length - 1, run = 1; axis >= 0; run *= extents[axis--])
            strides[axis] = run;
        return new(0, [.. extents], strides);
    }

    /// <summary>An array that is repeated to fill a shape to which it broadcasts.</summary>
    public static Window Broadcast(ReadOnlySpan<int> from, ReadOnlySpan<int> to)
    {
        int[] own = Of(from).Strides, strides = new int[to.Length];
        for (int back = 1; back <= from.Length; back++)
            strides[^back] = from[^back] == 1 ? 0 : own[^back];
        return new(0, [.. to], strides);
    }

    /// <summary>The number of entries in these extents.</summary>
    public static int Count(ReadOnlySpan<int> extents)
    {
        int count = 1;
        foreach (int extent in extents)
            count = checked(count * extent);
        return count;
    }

    public Window Permuted(params int[] order)
    {
        var (extents, strides) = (Extents, Strides);
        return new(Offset, Array.ConvertAll(order, axis => extents[axis]), Array.ConvertAll(order, at => strides[at]));
    }

    /// <summary>Whether every entry lies in an array of this size.</summary>
    public bool IsWithin(int size)
    {
        Int128 lowest = Offset, highest = Offset;
        for (int axis = 0; axis < Extents.Length; axis++)
        {
            long reach = (Extents[axis] - 1L) * Strides[axis];
            lowest += Math.Min(reach, 0);
            highest += Math.Max(reach, 0);
        }

        return lowest >= 0 && highest < size;
    }

    /// <summary>The place of each entry, with the last axis fastest.</summary>
    public int[] Places()
    {
        MemoryBudget.Require(Size);
        int[] places = GC.AllocateUninitializedArray<int>(Size);
        places[0] = Offset;
        for (int axis = Extents.Length - 1, run = 1; axis >= 0; run *= Extents[axis--])
        {
            for (int i = run, end = run * Extents[axis], stride = Strides[axis]; i < end; i++)
                places[i] = places[i - run] + stride;
        }

        return places;
    }
}
