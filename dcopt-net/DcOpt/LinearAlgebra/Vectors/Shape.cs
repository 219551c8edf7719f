namespace DcOpt;

/// <summary>The extent of an array along each axis. Entries are stored with the last axis varying fastest.</summary>
public sealed class Shape
{
    private const string Empty = "An array must not be empty.";
    private const string TooLarge = "An array other than a data matrix must have fewer than 2^31 entries.";

    private readonly int[] extents;

    /// <summary>Creates a shape; every extent must be positive.</summary>
    public Shape(params ReadOnlySpan<int> extents)
    {
        long size = 1;
        foreach (int extent in extents)
        {
            Require.That(extent > 0, Empty);
            size *= extent;
            Require.That(size <= Array.MaxLength, TooLarge);
        }

        this.extents = extents.ToArray();
        LongSize = size;
    }

    private Shape(int[] extents, long size)
    {
        this.extents = extents;
        LongSize = size;
    }

    /// <summary>The number of entries.</summary>
    public int Size => LongSize <= Array.MaxLength ? (int)LongSize : ThrowTooLarge();

    /// <summary>The extent along each axis.</summary>
    public ReadOnlySpan<int> Extents => extents;

    /// <summary>The number of axes.</summary>
    public int Rank => extents.Length;

    /// <summary>The number of entries, however many.</summary>
    internal long LongSize { get; }

    /// <inheritdoc/>
    public override string ToString() => Rank == 1 ? $"({Size},)" : $"({string.Join(", ", extents)})";

    /// <summary>The shape of a matrix that may be too large to form. Its <see cref="Size"/> then throws.</summary>
    internal static Shape OfMatrix(int rows, int columns)
    {
        Require.That(rows > 0 && columns > 0, Empty);
        return new([rows, columns], (long)rows * columns);
    }

    /// <summary>A vector fits any shape of its size; shapes with more axes must be equal.</summary>
    internal bool Fits(Shape other) =>
        LongSize == other.LongSize && (Rank < 2 || other.Rank < 2 || Extents.SequenceEqual(other.Extents));

    /// <summary>The more specific of two shapes that must fit each other.</summary>
    internal static Shape? Common(Shape? first, string firstName, Shape? second, string secondName)
    {
        if (first is null || second is null)
            return first ?? second;
        if (!first.Fits(second))
            throw new ArgumentException($"Shape mismatch: {first} for {firstName}, but {second} for {secondName}.");
        return second.Rank > first.Rank ? second : first;
    }

    private static int ThrowTooLarge() => throw new ArgumentException(TooLarge);
}
