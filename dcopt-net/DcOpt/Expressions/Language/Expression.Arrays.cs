namespace DcOpt.Modelling;

// The methods that NumPy's arrays have. An axis counts from the end if it is negative.
public partial class Expression
{
    /// <summary>The array with its axes in reverse order.</summary>
    public Expression T => Transpose().Spelled("{0}.T", this);

    /// <summary>
    /// A part of the array, with a subscript for each leading axis. Several lists of indices are paired, as in NumPy.
    /// </summary>
    public Expression this[params ReadOnlySpan<Subscript> subscripts] =>
        Subscript.Select(this, subscripts).Spelled($"{{0}}[{string.Join(", ", subscripts.ToArray())}]", this);

    /// <summary>The same entries in another shape. One extent may be −1, which takes what is left.</summary>
    public Expression Reshape(params ReadOnlySpan<int> extents)
    {
        int[] known = [.. extents];
        int open = extents.IndexOf(-1);
        if (open >= 0)
        {
            known[open] = 1;
            known[open] = Math.Max(1, Shape.Size / new Shape(known).Size);
        }

        return Nodes.Reshape(this, new(known));
    }

    /// <summary>The array with its axes in this order; with none given, in reverse order.</summary>
    public Expression Transpose(params ReadOnlySpan<int> axes)
    {
        int[] order = axes.IsEmpty ? [.. Enumerable.Range(0, Shape.Rank).Reverse()] : Nodes.Axes(this, axes);
        Require.Length(order.Length, Shape.Rank, nameof(axes), "the number of axes is");
        return Nodes.View(this, Window.Of(Shape.Extents).Permuted(order))
            .Spelled($"{{0}}.Transpose({string.Join(", ", axes.ToArray())})", this);
    }

    /// <summary>The sum of all entries, or along an axis, which keepDims leaves with extent 1.</summary>
    public Expression Sum(int? axis = null, bool keepDims = false) => Reduce(Operation.Sum, axis, keepDims);

    /// <summary>The mean of all entries, or along an axis.</summary>
    public Expression Mean(int? axis = null, bool keepDims = false)
    {
        Expression sum = Sum(axis, keepDims);
        return (sum / (Shape.Size / sum.Shape.Size)).Spelled($"{{0}}.Mean({axis})", this);
    }

    /// <summary>The product of all entries, or along an axis.</summary>
    public Expression Prod(int? axis = null, bool keepDims = false) => Reduce(Operation.Prod, axis, keepDims);

    /// <summary>The largest of all entries, or along an axis.</summary>
    public Expression Max(int? axis = null, bool keepDims = false) => Reduce(Operation.Max, axis, keepDims);

    /// <summary>The least of all entries, or along an axis.</summary>
    public Expression Min(int? axis = null, bool keepDims = false) => Reduce(Operation.Min, axis, keepDims);

    internal Expression Reduce(Operation operation, int? axis, bool keepDims)
    {
        Expression reduced = Nodes.Reduce(operation, this, axis is null ? [] : [axis.Value]);
        if (keepDims)
        {
            int[] extents = [.. Shape.Extents];
            Array.ForEach(reduced.Parameters, removed => extents[removed] = 1);
            reduced = Nodes.Reshape(reduced, new(extents));
        }

        return reduced.Spelled($"{{0}}.{operation}({axis})", this);
    }
}
