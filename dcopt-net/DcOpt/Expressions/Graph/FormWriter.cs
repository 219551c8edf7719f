namespace DcOpt;

/// <summary>Makes an <see cref="AffineForm"/> row after row. Entries come in any order, and repeats add up.</summary>
internal sealed class FormWriter
{
    private readonly int[] starts;
    private readonly double[] offsets;
    private int[] slots;
    private double[] weights;
    private int rows, count;

    // Whether the open row is out of order, or has a repeat or a zero.
    private bool needsMerging;

    /// <param name="size">The number of rows.</param>
    /// <param name="expected">A guess of the number of entries.</param>
    public FormWriter(long size, long expected)
    {
        Require.That(Math.Max(size, expected) < Array.MaxLength, "An expression must have fewer than 2^31 entries.");
        MemoryBudget.Require(2 * (size + expected));
        starts = new int[size + 1];
        offsets = new double[size];
        slots = GC.AllocateUninitializedArray<int>((int)expected);
        weights = GC.AllocateUninitializedArray<double>((int)expected);
    }

    public FormWriter Add(int slot, double weight)
    {
        if (count == slots.Length)
            Grow();
        needsMerging |= weight == 0 || (count > starts[rows] && slot <= slots[count - 1]);
        slots[count] = slot;
        weights[count++] = weight;
        return this;
    }

    /// <summary>Adds a multiple of a form's row to the open row.</summary>
    public FormWriter Add(AffineForm form, int row, double factor = 1)
    {
        if (factor == 0)
            return this;
        for (int place = form.Start(row), end = form.Start(row + 1); place < end; place++)
            Add(form.Slot(place), factor * form.Weight(place));
        double offset = form.Offset(row);
        return offset == 0 ? this : AddOffset(factor * offset);
    }

    public FormWriter AddOffset(double offset)
    {
        offsets[rows] += offset;
        return this;
    }

    public void EndRow()
    {
        if (needsMerging)
            Merge();
        starts[++rows] = count;
    }

    public AffineForm Finish()
    {
        Array.Resize(ref slots, count);
        Array.Resize(ref weights, count);
        return AffineForm.FromArrays(starts, slots, weights, offsets);
    }

    private void Grow()
    {
        Require.That(count < Array.MaxLength, "An expression must have fewer than 2^31 entries.");
        int capacity = (int)Math.Min(2L * count + 1, Array.MaxLength);
        MemoryBudget.Require(2L * capacity);
        Array.Resize(ref slots, capacity);
        Array.Resize(ref weights, capacity);
    }

    private void Merge()
    {
        int first = starts[rows], kept = first;
        if (count - first != 2)
        {
            slots.AsSpan(first..count).Sort(weights.AsSpan(first..count));
        }
        else if (slots[first] > slots[first + 1])
        {
            slots.AsSpan(first, 2).Reverse();
            weights.AsSpan(first, 2).Reverse();
        }

        for (int place = first; place < count;)
        {
            int slot = slots[place];
            double sum = 0;
            while (place < count && slots[place] == slot)
                sum += weights[place++];
            if (sum == 0)
                continue;
            slots[kept] = slot;
            weights[kept++] = sum;
        }

        count = kept;
        needsMerging = false;
    }
}
