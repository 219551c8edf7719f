namespace DcOpt.Modelling;

/// <summary>What to take along one axis of an expression: an index, a range or a list of indices.</summary>
public readonly struct Subscript
{
    private readonly Range range;
    private readonly int[]? list;

    // It is 0 for a single index, which is the start of the range.
    private readonly int step;

    /// <summary>Every so many entries of a range. With a negative step they are taken from its last one down.</summary>
    public Subscript(Range range, int step)
    {
        Require.That(step != 0, "step must not be 0.");
        (this.range, this.step) = (range, step);
    }

    private Subscript(Index index) => range = index..;

    private Subscript(int[] list) => this.list = list;

    private bool IsRange => step != 0;

    /// <summary>One entry, counted from the end if negative. The axis is removed.</summary>
    public static implicit operator Subscript(int index) =>
        new(index < 0 ? ^-Math.Max(index, -int.MaxValue) : new Index(index));

    /// <summary>One entry. The axis is removed.</summary>
    public static implicit operator Subscript(Index index) => new(index);

    /// <summary>Consecutive entries.</summary>
    public static implicit operator Subscript(Range range) => new(range, 1);

    /// <summary>These entries, which may repeat, and count from the end if negative.</summary>
    public static implicit operator Subscript(int[] indices) =>
        new(indices ?? throw new ArgumentNullException(nameof(indices)));

    /// <inheritdoc/>
    public override string ToString()
    {
        if (!IsRange)
            return list is null ? $"{range.Start}" : $"<{list.Length} indices>";
        string start = range.Start.Equals(0) ? "" : $"{range.Start}", end = range.End.Equals(^0) ? "" : $"{range.End}";
        return step == 1 ? $"{start}..{end}" : $"{start}..{end} by {step}";
    }

    internal static Expression Select(Expression array, ReadOnlySpan<Subscript> subscripts)
    {
        if (subscripts.Length > array.Shape.Rank)
            throw new ArgumentException($"There are {subscripts.Length} subscripts for the shape {array.Shape}.");
        var whole = Window.Of(array.Shape.Extents);
        List<int> extents = [], strides = [], picked = [];
        int offset = 0;
        int[]? listed = null;
        for (int axis = 0; axis < array.Shape.Rank; axis++)
        {
            Subscript subscript = axis < subscripts.Length ? subscripts[axis] : ..;
            var (extent, stride) = (whole.Extents[axis], whole.Strides[axis]);
            if (subscript.IsRange)
            {
                var (first, count) = subscript.Within(extent);
                offset += first * stride;
                extents.Add(count);
                strides.Add(count == 1 ? 0 : subscript.step * stride);
                continue;
            }

            picked.Add(axis);
            if (subscript.list is null)
                offset += Checked(subscript.range.Start.GetOffset(extent), extent) * stride;
            else
                listed = subscript.AddTo(listed, extent, stride);
        }

        var window = new Window(offset, [.. extents], [.. strides]);
        if (listed is null)
            return Nodes.View(array, window);

        // NumPy's rule: the axis of the lists stays in place unless a range separates the indices.
        bool areAdjacent = picked[^1] - picked[0] < picked.Count;
        return Gather(array, window, listed, areAdjacent ? picked[0] : 0);
    }

    private static Expression Gather(Expression array, Window window, int[] listed, int axis)
    {
        int[] extents = [.. window.Extents[..axis], listed.Length, .. window.Extents[axis..]];
        var shape = new Shape(extents);
        int[] places = new Window(window.Offset, extents, [.. window.Strides[..axis], 0, .. window.Strides[axis..]])
            .Places();
        int run = Window.Count(extents.AsSpan(axis + 1));
        for (int i = 0; i < places.Length; i++)
            places[i] += listed[i / run % listed.Length];
        return Nodes.Gather(array, shape, places);
    }

    private static int Checked(int index, int extent) => index >= 0 && index < extent
        ? index
        : throw new ArgumentException($"An index is outside an axis of {extent} entries.");

    private (int First, int Count) Within(int extent)
    {
        int start = range.Start.GetOffset(extent), end = range.End.GetOffset(extent);
        if (start < 0 || start >= end || end > extent)
            throw new ArgumentException($"The range {this} is empty or outside an axis of {extent} entries.");
        return (step > 0 ? start : end - 1, (int)((end - start - 1) / Math.Abs((long)step)) + 1);
    }

    /// <summary>Adds the list's share to the places of the entries.</summary>
    private int[] AddTo(int[]? places, int extent, int stride)
    {
        places ??= new int[list!.Length];
        Require.Length(list!.Length, places.Length, "A list of indices", "the one before has");
        for (int i = 0; i < places.Length; i++)
            places[i] += Checked(list[i] < 0 ? list[i] + extent : list[i], extent) * stride;
        return places;
    }
}
