namespace DcOpt.Modelling;

/// <summary>An unknown array. It holds no value, so a model can be solved by several threads at once.</summary>
public sealed class Variable : Expression
{
    private static long created;

    /// <summary>Creates a variable.</summary>
    /// <param name="shape">Its shape; null for a scalar.</param>
    /// <param name="name">Its name in messages.</param>
    /// <param name="lower">A lower bound, which is broadcast to the shape.</param>
    /// <param name="upper">An upper bound, likewise.</param>
    /// <param name="complex">Whether its entries are complex. They then have no bounds.</param>
    public Variable(
        Shape? shape = null, string? name = null, Values? lower = null, Values? upper = null, bool complex = false)
        : base(Operation.Variable, shape ?? Nodes.Scalar, complex)
    {
        Require.That(!complex || (lower ?? upper) is null, "A complex variable cannot have lower or upper.");
        Serial = Interlocked.Increment(ref created);
        Name = name ?? $"x{Serial}";
        Lower = lower is null ? null : Spread(lower, nameof(lower));
        Upper = upper is null ? null : Spread(upper, nameof(upper));
    }

    /// <summary>Creates a vector of so many entries.</summary>
    public Variable(int length, string? name = null, Values? lower = null, Values? upper = null, bool complex = false)
        : this(new Shape(length), name, lower, upper, complex)
    {
    }

    /// <summary>The name in messages.</summary>
    public string Name { get; }

    /// <summary>Its place in the order of creation, which is that of x.</summary>
    internal long Serial { get; }

    internal Values? Lower { get; }

    internal Values? Upper { get; }

    /// <summary>Real values as one number, or as one for each entry.</summary>
    internal Values Spread(Values values, string name)
    {
        if (values.Span.Contains(double.NaN))
            throw new ArgumentException($"{name} must not hold NaN for {Name}.");
        if (values.Span.Length == 1)
            return values.Span[0];
        if (Nodes.TryBroadcast(values.Shape!, Shape)?.Extents.SequenceEqual(Shape.Extents) != true)
            throw new ArgumentException($"{name} has shape {values.Shape}, but {Name} has shape {Shape}.");
        int[] places = Window.Broadcast(values.Shape!.Extents, Shape.Extents).Places();
        return new(Array.ConvertAll(places, place => values[place]), Shape);
    }
}
