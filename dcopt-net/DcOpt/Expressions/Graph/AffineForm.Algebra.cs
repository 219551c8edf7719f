namespace DcOpt;

// The linear operations. Those that can multiply the number of entries have a guarded twin in Graph.
internal sealed partial class AffineForm
{
    /// <summary>The rows of all parts, one part after another.</summary>
    public static AffineForm Concatenate(IReadOnlyList<AffineForm> parts)
    {
        if (parts.Count == 1)
            return parts[0];
        var writer = new FormWriter(parts.Sum(part => (long)part.Size), parts.Sum(part => (long)part.Count));
        foreach (AffineForm part in parts)
        {
            for (int row = 0; row < part.Size; row++)
                writer.Add(part, row).EndRow();
        }

        return writer.Finish();
    }

    /// <summary>Row 0 of each part, then row 1 of each, and so on. The parts have one size.</summary>
    public static AffineForm Interleave(params IReadOnlyList<AffineForm> parts)
    {
        var writer = new FormWriter((long)parts.Count * parts[0].Size, parts.Sum(part => (long)part.Count));
        for (int row = 0; row < parts[0].Size; row++)
        {
            for (int k = 0; k < parts.Count; k++)
                writer.Add(parts[k], row).EndRow();
        }

        return writer.Finish();
    }

    public AffineForm Slice(int first, int size)
    {
        if (size == Size)
            return this;
        if (Starts is not null || Slots is not null || Weights is not null)
            return Gather([.. Enumerable.Range(first, size)]);
        var run = new AffineForm
        {
            Size = size,
            Width = Width,
            FirstSlot = FirstSlot + first * Width,
            CommonWeight = CommonWeight,
            CommonOffset = CommonOffset,
        };
        return Offsets is null ? run : run.WithOffsets(Offsets[first..(first + size)]);
    }

    /// <summary>These rows, which may repeat.</summary>
    public AffineForm Gather(ReadOnlySpan<int> rows)
    {
        if (IsConstant && Offsets is null)
            return Constant(CommonOffset, rows.Length);
        var writer = new FormWriter(rows.Length, CountIn(rows));
        foreach (int row in rows)
            writer.Add(this, row).EndRow();
        return writer.Finish();
    }

    /// <summary>Each row moved to its place. The places are all rows, each once.</summary>
    public AffineForm Scatter(ReadOnlySpan<int> places)
    {
        int[] rows = new int[Size];
        for (int row = 0; row < Size; row++)
            rows[places[row]] = row;
        return Gather(rows);
    }

    /// <summary>The transpose of a matrix with so many rows.</summary>
    public AffineForm Transposed(int rows)
    {
        int[] entries = new int[Size];
        for (int i = 0; i < Size; i++)
            entries[i] = i % rows * (Size / rows) + i / rows;
        return Gather(entries);
    }

    /// <summary>The number of entries in these rows.</summary>
    public long CountIn(ReadOnlySpan<int> rows)
    {
        if (Starts is null)
            return (long)Width * rows.Length;
        long count = 0;
        foreach (int row in rows)
            count += Length(row);
        return count;
    }

    public AffineForm Times(double factor)
    {
        if (factor == 1)
            return this;
        if (factor == 0)
            return Constant(0, Size);
        return Copy(Scaled(Weights), factor * CommonWeight, Scaled(Offsets), Multiply(factor, CommonOffset));

        double[]? Scaled(double[]? values) =>
            values is null ? null : Array.ConvertAll(values, value => Multiply(factor, value));
    }

    /// <summary>Each row times its factor. A zero factor clears a row, whatever it held.</summary>
    public AffineForm Times(ReadOnlySpan<double> factors)
    {
        if (Size == 0 || !factors.ContainsAnyExcept(factors[0]))
            return Size == 0 ? this : Times(factors[0]);
        var writer = new FormWriter(Size, Count);
        for (int row = 0; row < Size; row++)
            writer.Add(this, row, factors[row]).EndRow();
        return writer.Finish();
    }

    public AffineForm Plus(double constant) => Offsets is null
        ? Copy(Weights, CommonWeight, null, CommonOffset + constant)
        : WithOffsets(Array.ConvertAll(Offsets, offset => offset + constant));

    /// <summary>This form plus a multiple of another of its size.</summary>
    public AffineForm Plus(AffineForm other, double factor = 1)
    {
        if (other.IsConstant && other.Offsets is null)
            return Plus(Multiply(factor, other.CommonOffset));
        if (other.IsConstant)
        {
            double[] offsets = new double[Size];
            for (int row = 0; row < Size; row++)
                offsets[row] = Offset(row) + factor * other.Offsets![row];
            return WithOffsets(offsets);
        }

        if (IsConstant)
            return other.Times(factor).Plus(this);
        var writer = new FormWriter(Size, (long)Count + other.Count);
        for (int row = 0; row < Size; row++)
            writer.Add(this, row).Add(other, row, factor).EndRow();
        return writer.Finish();
    }

    /// <summary>Each row over its divisor. A product with the inverse might not make a weight exactly one.</summary>
    public AffineForm Over(Values divisors)
    {
        if (divisors.IsScalar && Weights is null && Offsets is null)
            return Copy(null, CommonWeight / divisors[0], null, CommonOffset / divisors[0]);
        double[] weights = new double[Count], offsets = new double[Size];
        for (int row = 0; row < Size; row++)
        {
            offsets[row] = Offset(row) / divisors[row];
            for (int place = Start(row); place < Start(row + 1); place++)
                weights[place] = Weight(place) / divisors[row];
        }

        return Copy(Varying(weights), weights.FirstOrDefault(1), Varying(offsets), offsets.FirstOrDefault());
    }

    public AffineForm WithoutOffsets() => Copy(Weights, CommonWeight, null, 0);

    /// <summary>The offsets alone.</summary>
    public AffineForm Constants() => new() { Size = Size, Offsets = Offsets, CommonOffset = CommonOffset };

    /// <summary>Only the entries in the slots from the first up to the end, and no offsets.</summary>
    public AffineForm Within(int first, int end)
    {
        if (Slots is null && FirstSlot >= first && FirstSlot + Count <= end)
            return WithoutOffsets();
        var writer = new FormWriter(Size, Size);
        for (int row = 0; row < Size; row++)
        {
            for (int place = Start(row); place < Start(row + 1); place++)
            {
                if (Slot(place) >= first && Slot(place) < end)
                    writer.Add(Slot(place), Weight(place));
            }

            writer.EndRow();
        }

        return writer.Finish();
    }

    /// <summary>The sum of each block of so many rows, which must be at least one.</summary>
    public AffineForm SumBlocks(int block)
    {
        if (block == 1)
            return this;
        double[] sums = new double[Size / block];
        for (int i = 0; i < sums.Length; i++)
            sums[i] = Offsets is null ? block * CommonOffset : Vec.Sum(Offsets.AsSpan(i * block, block));
        if (Starts is null && Slots is null)
        {
            // No slot repeats, so the rows only grow longer.
            var longer = new AffineForm
            {
                Size = sums.Length,
                Width = block * Width,
                FirstSlot = FirstSlot,
                Weights = Weights,
                CommonWeight = CommonWeight,
            };
            return longer.WithOffsets(sums);
        }

        var writer = new FormWriter(sums.Length, Count);
        for (int i = 0; i < sums.Length; i++)
        {
            for (int row = i * block; row < (i + 1) * block; row++)
                writer.Add(this, row);
            writer.EndRow();
        }

        return writer.Finish();
    }

    /// <summary>The form that this one gives, if its slots are the rows of another.</summary>
    public AffineForm Of(AffineForm inner)
    {
        var writer = new FormWriter(Size, Count);
        for (int row = 0; row < Size; row++)
        {
            for (int place = Start(row); place < Start(row + 1); place++)
                writer.Add(inner, Slot(place), Weight(place));
            writer.AddOffset(Offset(row)).EndRow();
        }

        return writer.Finish();
    }

    /// <summary>A missing offset stays missing, even under an infinite factor.</summary>
    private static double Multiply(double factor, double value) => value == 0 ? 0 : factor * value;
}
