namespace DcOpt;

/// <summary>
/// A vector whose entries, the rows, are affine in the slots of a <see cref="Graph"/>. Indexing, stacking, scaling and
/// sums all end as one such form, so their spelling leaves no trace. A row lists each slot once, in rising order, and
/// has no zero weight. Forms are immutable, and store no array that has a simple pattern.
/// </summary>
internal sealed partial class AffineForm
{
    private AffineForm()
    {
    }

    /// <summary>The number of rows.</summary>
    public int Size { get; private init; }

    /// <summary>Where each row begins; null if each has <see cref="Width"/> entries.</summary>
    public int[]? Starts { get; private init; }

    public int Width { get; private init; }

    /// <summary>The slot of each entry; null if they count up from <see cref="FirstSlot"/>.</summary>
    public int[]? Slots { get; private init; }

    public int FirstSlot { get; private init; }

    /// <summary>The weight of each entry; null if each has <see cref="CommonWeight"/>.</summary>
    public double[]? Weights { get; private init; }

    public double CommonWeight { get; private init; } = 1;

    /// <summary>The constant of each row; null if each has <see cref="CommonOffset"/>.</summary>
    public double[]? Offsets { get; private init; }

    public double CommonOffset { get; private init; }

    /// <summary>The number of entries in all rows.</summary>
    public int Count => Start(Size);

    public bool IsConstant => Count == 0;

    public bool HasOffset => Offsets is not null || CommonOffset != 0;

    /// <summary>Whether each row has one entry.</summary>
    public bool IsSelection => Starts is null && Width == 1;

    /// <summary>Whether row i has one entry, in slot <see cref="FirstSlot"/> + i.</summary>
    public bool IsRun => IsSelection && Slots is null;

    /// <summary>The least and the greatest slot, for a form that has entries.</summary>
    public (int Least, int Greatest) SlotRange => Slots is null ? (FirstSlot, FirstSlot + Count - 1) : ListedRange;

    private (int, int) ListedRange { get; init; }

    /// <summary>So many slots in a row, as they are.</summary>
    public static AffineForm OfSlots(int first, int size) => new() { Size = size, Width = 1, FirstSlot = first };

    public static AffineForm Constant(double value, int size) => new() { Size = size, CommonOffset = value };

    /// <summary>The array is kept, not copied.</summary>
    public static AffineForm Constant(double[] values) => Constant(0, values.Length).WithOffsets(values);

    /// <summary>A form over these arrays, which are kept unless they have a simple pattern.</summary>
    public static AffineForm FromArrays(int[] starts, int[] slots, double[] weights, double[] offsets)
    {
        bool isEven = IsProgression(starts, starts.Length > 1 ? starts[1] : 0);
        return new()
        {
            Size = offsets.Length,
            Starts = isEven ? null : starts,
            Width = isEven && starts.Length > 1 ? starts[1] : 0,
            Slots = IsProgression(slots, 1) ? null : slots,
            FirstSlot = slots.FirstOrDefault(),
            ListedRange = slots is [] ? default : (slots.Min(), slots.Max()),
            Weights = Varying(weights),
            CommonWeight = weights.FirstOrDefault(1),
            Offsets = Varying(offsets),
            CommonOffset = offsets.FirstOrDefault(),
        };
    }

    /// <summary>The place of a row's first entry. The row ends where the next begins.</summary>
    public int Start(int row) => Starts is null ? row * Width : Starts[row];

    public int Length(int row) => Start(row + 1) - Start(row);

    public int Slot(int place) => Slots is null ? FirstSlot + place : Slots[place];

    public double Weight(int place) => Weights is null ? CommonWeight : Weights[place];

    public double Offset(int row) => Offsets is null ? CommonOffset : Offsets[row];

    /// <summary>The constants of all rows. The array may be shared, so it must not be written to.</summary>
    public double[] AllOffsets() => Offsets ?? Vec.Filled(Size, CommonOffset);

    /// <summary>Whether the two forms have the same slots in the same rows.</summary>
    public bool HasSlotsOf(AffineForm other) =>
        Size == other.Size
        && Same(Starts, Width, other.Starts, other.Width)
        && (IsConstant || Same(Slots, FirstSlot, other.Slots, other.FirstSlot));

    public bool IsSameAs(AffineForm other) =>
        HasSlotsOf(other)
        && (IsConstant || Same(Weights, CommonWeight, other.Weights, other.CommonWeight))
        && Same(Offsets, CommonOffset, other.Offsets, other.CommonOffset);

    /// <summary>A hash of the two ends, which is the same for forms that are the same.</summary>
    public int Fingerprint()
    {
        int ends = IsConstant ? 0 : HashCode.Combine(Slot(0), Weight(0), Slot(Count - 1), Weight(Count - 1));
        return Size == 0 ? 0 : HashCode.Combine(Size, Count, ends, Offset(0), Offset(Size - 1));
    }

    private static bool Same<T>(T[]? one, T oneCommon, T[]? other, T otherCommon)
        where T : IEquatable<T> => one is null || other is null
            ? one == other && oneCommon.Equals(otherCommon)
            : one == other || one.AsSpan().SequenceEqual(other);

    private static double[]? Varying(double[] values) =>
        values.Length > 0 && values.AsSpan().ContainsAnyExcept(values[0]) ? values : null;

    private static bool IsProgression(int[] numbers, int step)
    {
        for (int i = 1; i < numbers.Length; i++)
        {
            if (numbers[i] - numbers[i - 1] != step)
                return false;
        }

        return true;
    }

    private AffineForm WithOffsets(double[] offsets) =>
        Copy(Weights, CommonWeight, Varying(offsets), offsets.FirstOrDefault());

    private AffineForm Copy(double[]? weights, double commonWeight, double[]? offsets, double commonOffset) => new()
    {
        Size = Size,
        Starts = Starts,
        Width = Width,
        Slots = Slots,
        FirstSlot = FirstSlot,
        ListedRange = ListedRange,
        Weights = weights,
        CommonWeight = commonWeight,
        Offsets = offsets,
        CommonOffset = commonOffset,
    };
}
