using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MathNet.Numerics.LinearAlgebra;

namespace DcOpt;

/// <summary>One number for every entry, or an array with a number for each. The array is copied.</summary>
[CollectionBuilder(typeof(Values), nameof(Create))]
public sealed class Values
{
    // A longer vector is shown by its shape alone.
    private const int MaxShownEntries = 6;

    private readonly double[] data;

    /// <summary>The same number for every entry.</summary>
    public Values(double value) => data = [value];

    /// <summary>An array, by default a vector.</summary>
    public Values(ReadOnlySpan<double> entries, Shape? shape = null)
    {
        Shape = shape ?? new Shape(entries.Length);
        Require.Length(entries.Length, Shape.Size, nameof(entries), "the shape needs");
        data = entries.ToArray();
    }

    private Values(Shape shape, double[] shared) => (Shape, data) = (shape, shared);

    /// <summary>The shape of the array, or null for a single number.</summary>
    public Shape? Shape { get; }

    internal ReadOnlySpan<double> Span => data;

    internal bool IsScalar => Shape is null;

    internal double this[int index] => data[Shape is null ? 0 : index];

    /// <summary>The same number for every entry.</summary>
    public static implicit operator Values(double value) => new(value);

    /// <summary>A vector.</summary>
    public static implicit operator Values(double[] entries) =>
        new(entries ?? throw new ArgumentNullException(nameof(entries)));

    /// <summary>A vector.</summary>
    public static implicit operator Values(Memory<double> entries) => new(entries.Span);

    /// <summary>A vector.</summary>
    public static implicit operator Values(ReadOnlyMemory<double> entries) => new(entries.Span);

    /// <summary>A vector.</summary>
    public static implicit operator Values(MathNetVector entries) => new(EntriesOf(entries));

    /// <summary>A matrix.</summary>
    public static implicit operator Values(Matrix<double> entries)
    {
        ArgumentNullException.ThrowIfNull(entries);
        var shape = new Shape(entries.RowCount, entries.ColumnCount);
        return new(entries.ToRowMajorArray(), shape);
    }

    /// <summary>A matrix.</summary>
    public static implicit operator Values(double[,] entries)
    {
        ArgumentNullException.ThrowIfNull(entries);
        var shape = new Shape(entries.GetLength(0), entries.GetLength(1));
        return new(MemoryMarshal.CreateReadOnlySpan(ref entries[0, 0], entries.Length), shape);
    }

    /// <summary>A view of a vector that its owner goes on changing.</summary>
    internal static Values Sharing(double[] entries, Shape? shape = null) =>
        new(shape ?? new Shape(entries.Length), entries);

    /// <summary>One number if all entries are equal, and otherwise a vector. The array is kept, not copied.</summary>
    internal static Values Compact(double[] entries) =>
        entries.AsSpan().ContainsAnyExcept(entries[0]) ? Sharing(entries) : entries[0];

    /// <summary>A function of two values, entry by entry. It is one number if both are.</summary>
    internal static Values Zip(Values left, Values right, Func<double, double, double> function)
    {
        double[] entries = new double[Math.Max(left.data.Length, right.data.Length)];
        for (int i = 0; i < entries.Length; i++)
            entries[i] = function(left[i], right[i]);
        return Compact(entries);
    }

    /// <summary>A vector. This lets a collection expression, such as <c>[1, 2]</c>, stand for values.</summary>
    public static Values Create(ReadOnlySpan<double> entries) => new(entries);

    /// <summary>The entries, with the last axis varying fastest.</summary>
    public ReadOnlySpan<double>.Enumerator GetEnumerator() => Span.GetEnumerator();

    /// <inheritdoc/>
    public override string ToString() => Shape switch
    {
        null => Require.Text(data[0]),
        { Rank: 1, Size: <= MaxShownEntries } => $"[{string.Join(", ", data.Select(Require.Text))}]",
        _ => $"<{string.Join('x', Shape.Extents.ToArray())} array>",
    };

    internal static double[] EntriesOf(
        MathNetVector vector, [CallerArgumentExpression(nameof(vector))] string name = "")
    {
        ArgumentNullException.ThrowIfNull(vector, name);
        return vector.AsArray() ?? vector.ToArray();
    }

    /// <summary>All entries. The array may be shared, so it must not be written to.</summary>
    internal double[] Expand(int size) => IsScalar ? Vec.Filled(size, data[0]) : data;

    internal Values Finite(string name)
    {
        Require.AllFinite(data, name);
        return this;
    }

    internal Values NonNegative(string name)
    {
        foreach (double value in data)
            Require.NonNegative(value, name);
        return this;
    }
}
