namespace DcOpt.Modelling;

/// <summary>Makes the node of each operation, after checking its operands and finding its shape.</summary>
internal static partial class Nodes
{
    public static Shape Scalar { get; } = new();

    /// <summary>The array is kept, not copied.</summary>
    public static Expression Constant(double[] numbers, Shape shape, bool isComplex) =>
        new(Operation.Constant, shape, isComplex) { Data = numbers };

    public static Expression Reshape(Expression array, Shape shape) => shape.Size == Present(array).Shape.Size
        ? new(Operation.Reshape, shape, array.IsComplex, array)
        : throw new ArgumentException($"An array of shape {array.Shape} cannot take the shape {shape}.");

    public static Expression View(Expression array, Window window)
    {
        var shape = new Shape(window.Extents);
        Require.That(window.IsWithin(array.Shape.Size), "A view must lie within its array.");
        return new(Operation.View, shape, array.IsComplex, array) { Parameters = [window.Offset, .. window.Strides] };
    }

    public static Expression Gather(Expression array, Shape shape, int[] places)
    {
        Require.Length(places.Length, shape.Size, "The list of indices", "the shape needs");
        Require.That(!places.ContainsAnyExceptInRange(0, array.Shape.Size - 1), "An index is outside its array.");
        return new(Operation.Gather, shape, array.IsComplex, array) { Parameters = places };
    }

    public static Expression Concatenate(Expression[] parts, int axis)
    {
        Require.That(parts.Length > 0, "There must be at least one array to join.");
        axis = Axis(parts[0], axis);
        int[] extents = [.. parts[0].Shape.Extents];
        long length = 0;
        foreach (Expression part in parts)
        {
            ReadOnlySpan<int> own = Present(part).Shape.Extents;
            extents[axis] = own.Length == extents.Length ? own[axis] : 0;
            if (!own.SequenceEqual(extents))
                throw new ArgumentException($"Shapes {parts[0].Shape} and {part.Shape} do not join along axis {axis}.");
            length += own[axis];
        }

        extents[axis] = int.CreateSaturating(length);
        bool isComplex = Array.Exists(parts, part => part.IsComplex);
        return new(Operation.Concatenate, new(extents), isComplex, parts) { Parameters = [axis] };
    }

    /// <summary>A function of one, two or three arrays, which are broadcast.</summary>
    public static Expression Entrywise(Operation operation, params Expression[] operands)
    {
        Shape shape = Present(operands[0]).Shape;
        bool isComplex = false;
        foreach (Expression operand in operands)
        {
            shape = Broadcast(shape, Present(operand).Shape);
            isComplex |= operand.IsComplex;
        }

        if (isComplex && operation == Operation.Power)
        {
            Require.That(
                operands[1] is { IsComplex: false, Data: double[] numbers }
                && double.IsInteger(numbers[0])
                && !numbers.ContainsAnyExcept(numbers[0]),
                "A complex power needs one constant whole number as its exponent.");
        }

        return new(operation, shape, isComplex && StaysComplex(operation), operands);
    }

    /// <summary>Removes these axes, or all if none is given.</summary>
    public static Expression Reduce(Operation operation, Expression array, ReadOnlySpan<int> axes)
    {
        IEnumerable<int> all = Enumerable.Range(0, Present(array).Shape.Rank);
        int[] removed = axes.IsEmpty ? [.. all] : [.. Axes(array, axes).Order()];
        Shape shape = axes.IsEmpty ? Scalar : new([.. all.Except(removed).Select(axis => array.Shape.Extents[axis])]);
        return new(operation, shape, array.IsComplex && StaysComplex(operation), array) { Parameters = removed };
    }

    /// <summary>A running sum, a sort or a Fourier transform, which keep the shape.</summary>
    public static Expression Along(Operation operation, Expression array, params ReadOnlySpan<int> axes)
    {
        bool isComplex = Present(array).IsComplex && StaysComplex(operation);
        isComplex |= operation is Operation.Fft or Operation.Ifft;
        return new(operation, array.Shape, isComplex, array) { Parameters = Axes(array, axes) };
    }

    /// <summary>The value of a term that takes the array as it is stored.</summary>
    public static Expression Apply(Term term, Expression array)
    {
        if (term.Is(Traits.Set))
            throw new ArgumentException($"{term.Name} is a set, so it gives a constraint and not a value. Use In.");
        RequireDomain(term, array);
        return new(Operation.Term, Scalar, false, array) { Data = term };
    }

    /// <summary>The term with its meaning for a complex array, unless it is made from pairs already.</summary>
    public static Term TermFor(Term term, Expression array)
    {
        ArgumentNullException.ThrowIfNull(term);
        return Present(array).IsComplex && term.Domain?.LongSize != array.RealShape.Size ? term.OnComplex() : term;
    }

    /// <summary>The shape in which a term takes the array.</summary>
    public static Shape RequireDomain(Term term, Expression array) =>
        Shape.Common(array.RealShape, "the argument", term.Domain, term.Name)!;

    /// <summary>An axis as it counts from the front.</summary>
    public static int Axis(Expression array, int axis)
    {
        int rank = Present(array).Shape.Rank;
        if (axis < -rank || axis >= rank)
            throw new ArgumentException($"axis {axis} is not an axis of the shape {array.Shape}.");
        return axis < 0 ? axis + rank : axis;
    }

    public static int[] Axes(Expression array, ReadOnlySpan<int> axes)
    {
        int[] found = Array.ConvertAll([.. axes], axis => Axis(array, axis));
        Require.That(found.Distinct().Count() == found.Length, "An axis must not be given twice.");
        return found;
    }

    public static Expression Present(Expression expression) =>
        expression ?? throw new ArgumentNullException(nameof(expression));

    public static Shape? TryBroadcast(Shape one, Shape other)
    {
        if (one.Rank < other.Rank)
            (one, other) = (other, one);
        if (one.Extents.EndsWith(other.Extents))
            return one;
        int[] extents = [.. one.Extents];
        for (int back = 1; back <= other.Rank; back++)
        {
            int extent = other.Extents[^back];
            if (extent != extents[^back] && Math.Min(extent, extents[^back]) != 1)
                return null;
            extents[^back] = Math.Max(extent, extents[^back]);
        }

        return new(extents);
    }

    private static Shape Broadcast(Shape one, Shape other) =>
        TryBroadcast(one, other) ?? throw new ArgumentException($"Shapes {one} and {other} do not broadcast.");

    /// <summary>Whether complex operands give a complex result. What cannot take them is refused.</summary>
    private static bool StaysComplex(Operation operation) => operation switch
    {
        Operation.Add or Operation.Subtract or Operation.Multiply or Operation.Divide or Operation.Power => true,
        Operation.Negative or Operation.Conj or Operation.Exp => true,
        Operation.Sum or Operation.Prod or Operation.CumSum or Operation.Fft or Operation.Ifft => true,
        Operation.Abs or Operation.Real or Operation.Imag or Operation.Angle => false,
        Operation.Norm or Operation.Svdvals => false,
        _ => throw NeedsReal(operation),
    };

    private static ArgumentException NeedsReal(Operation operation) =>
        new($"{operation.Name()} needs real numbers. Apply it to the real part, the imaginary part or the modulus.");
}
