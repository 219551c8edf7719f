namespace DcOpt;

/// <summary>First differences along one axis: each entry minus the one before it.</summary>
/// <param name="axis">The axis; a negative one counts from the last.</param>
public sealed class Difference(int axis = -1) : Map
{
    private Shape output = null!;

    // In the flattened x, neighbours along the axis are a stride apart. Each run of differences has a slab of entries.
    private int stride, slab;
    private LinearOperator? matrix;

    internal override bool IsAffine => true;

    internal override Shape OutputShape => output;

    internal override void Apply(ReadOnlySpan<double> x, Span<double> result)
    {
        for (int from = 0, to = 0; from < x.Length; from += slab + stride, to += slab)
            Vec.Subtract(x.Slice(from + stride, slab), x.Slice(from, slab), result.Slice(to, slab));
    }

    internal override void Adjoint(ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> result)
    {
        for (int from = 0, to = 0; from < y.Length; from += slab, to += slab + stride)
        {
            Vec.Scale(-1, y.Slice(from, stride), result.Slice(to, stride));
            int interior = slab - stride;
            Span<double> middle = result.Slice(to + stride, interior);
            Vec.Subtract(y.Slice(from, interior), y.Slice(from + stride, interior), middle);
            y.Slice(from + interior, stride).CopyTo(result[(to + slab)..]);
        }
    }

    internal override void MultiplyByJacobian(ReadOnlySpan<double> x, ReadOnlySpan<double> v, Span<double> result) =>
        Apply(v, result);

    internal override Stencil AsStencil(ReadOnlySpan<double> x)
    {
        List<Diagonal> diagonals = [];
        for (int from = 0, to = 0; from < x.Length; from += slab + stride, to += slab)
            diagonals.AddRange(new(to, from, slab, -1), new(to, from + stride, slab, 1));
        return new(output.Size, x.Length, 1, 1, diagonals, [stride]);
    }

    internal override LinearOperator Jacobian(ReadOnlySpan<double> x)
    {
        if (matrix is not null)
            return matrix;
        var entries = new double[checked(2 * output.Size)];
        int[] indices = new int[entries.Length];
        int[] starts = new int[output.Size + 1];
        for (int row = 0; row < output.Size; row++)
        {
            int first = row + row / slab * stride;
            indices[2 * row] = first;
            entries[2 * row] = -1;
            indices[2 * row + 1] = first + stride;
            entries[2 * row + 1] = 1;
            starts[row + 1] = 2 * row + 2;
        }

        return matrix = LinearOperator.Csr(entries, indices, starts, output.Size, Shape.Size);
    }

    private protected override void Prepare(Binding binding)
    {
        int along = axis < 0 ? axis + Shape.Rank : axis;
        Require.That(along >= 0 && along < Shape.Rank, $"axis {axis} is out of range for x of shape {Shape}.");
        int[] extents = Shape.Extents.ToArray();
        Require.That(
            extents[along] > 1,
            $"Difference needs at least two entries along axis {axis}, but x has shape {Shape}.");
        stride = extents.Skip(along + 1).Aggregate(1, (product, extent) => product * extent);
        extents[along]--;
        slab = extents[along] * stride;
        (output, matrix) = (new Shape(extents), null);
    }
}
