namespace DcOpt;

/// <summary>A complex array is the real one in the same memory, whose last axis is twice as long.</summary>
internal static class ComplexShapes
{
    /// <summary>The shape of the real array that holds a complex one of this shape.</summary>
    public static Shape InPairs(this Shape entries) =>
        new([.. entries.Extents[..^1], checked(2 * entries.Extents[^1])]);

    /// <summary>Checks that the real form of a complex matrix can count its rows and columns.</summary>
    public static void RequireRoom(int rows, int columns) => Require.That(
        Math.Max(rows, columns) < int.MaxValue / 2, "A complex matrix must have fewer than 2^30 rows and columns.");

    /// <summary>The shape of the complex array that a real one of this shape holds.</summary>
    public static Shape OfPairs(this Shape pairs)
    {
        Require.That(
            pairs.Extents is [.., int last] && last % 2 == 0,
            $"A complex x holds pairs of numbers along its last axis, but has shape {pairs}.");
        return new([.. pairs.Extents[..^1], pairs.Extents[^1] / 2]);
    }
}
