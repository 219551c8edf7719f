namespace DcOpt;

/// <summary>
/// First differences along several axes, each with a zero at the far edge, stacked on a new last axis. The norms along
/// that axis add up to the isotropic total variation.
/// </summary>
public sealed class Differences : Map
{
    private readonly int[] axes;
    private Shape output = null!;
    private Stencil stencil = null!;
    private LinearOperator? matrix;

    // For each axis: its extent, and the doubles between two neighbours along it.
    private int[] extents = [], strides = [];

    /// <summary>Creates the map.</summary>
    /// <param name="axes">The axes; a negative one counts from the last.</param>
    public Differences(params ReadOnlySpan<int> axes)
    {
        Require.That(!axes.IsEmpty, "axis must name at least one axis.");
        this.axes = [.. axes];
    }

    internal override bool IsAffine => true;

    internal override Shape OutputShape => output;

    /// <summary>The doubles in an entry of x.</summary>
    private int Width { get; init; } = 1;

    /// <summary>The same map of a complex x.</summary>
    internal Differences OnPairs() => new(axes) { Width = 2 };

    internal override void Apply(ReadOnlySpan<double> x, Span<double> result) => stencil.Multiply(x, result);

    internal override void MultiplyByJacobian(ReadOnlySpan<double> x, ReadOnlySpan<double> v, Span<double> result) =>
        Apply(v, result);

    internal override void Adjoint(ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> result)
    {
        result[..Shape.Size].Clear();
        stencil.AddTransposedProduct(y, result);
    }

    internal override Stencil AsStencil(ReadOnlySpan<double> x) => stencil;

    internal override LinearOperator Jacobian(ReadOnlySpan<double> x) => matrix ??= BuildMatrix();

    private protected override void Prepare(Binding binding)
    {
        Shape entries = Width == 1 ? Shape : Shape.OfPairs();
        int[] all = entries.Extents.ToArray(), along = [.. axes.Select(axis => Resolve(axis, entries))];
        Require.That(along.Distinct().Count() == along.Length, "axis must not name an axis twice.");
        extents = [.. along.Select(axis => all[axis])];
        strides = [.. along.Select(axis => all.Skip(axis + 1).Aggregate(Width, (size, extent) => size * extent))];
        output = new Shape([.. all, axes.Length * Width]);
        int[] reaches = [.. strides.Where((_, a) => extents[a] > 1).Order()];
        stencil = new(output.Size, Shape.Size, axes.Length * Width, Width, Diagonals(), reaches);
        matrix = null;
    }

    private static int Resolve(int axis, Shape shape)
    {
        int along = axis < 0 ? axis + shape.Rank : axis;
        Require.That(along >= 0 && along < shape.Rank, $"axis {axis} is out of range for x of shape {shape}.");
        return along;
    }

    /// <summary>Each run along an axis has a slab of differences, which ends before the far edge.</summary>
    private List<Diagonal> Diagonals()
    {
        List<Diagonal> diagonals = [];
        for (int a = 0; a < axes.Length; a++)
        {
            int count = (extents[a] - 1) * strides[a] / Width;
            for (int first = 0; first < Shape.Size; first += extents[a] * strides[a])
            {
                for (int part = 0; part < Width; part++)
                {
                    int row = first * axes.Length + a * Width + part, column = first + part;
                    diagonals.AddRange(new(row, column, count, -1), new(row, column + strides[a], count, 1));
                }
            }
        }

        return diagonals;
    }

    private LinearOperator BuildMatrix()
    {
        MemoryBudget.Require(4L * output.Size);
        var entries = new double[checked(2 * output.Size)];
        int[] indices = new int[entries.Length], starts = new int[output.Size + 1];
        for (int row = 0, next = 0; row < output.Size; row++)
        {
            var (entry, a) = Math.DivRem(row / Width, axes.Length);
            int column = entry * Width + row % Width;
            if (column / strides[a] % extents[a] + 1 < extents[a])
            {
                (indices[next], entries[next]) = (column, -1);
                (indices[next + 1], entries[next + 1]) = (column + strides[a], 1);
                next += 2;
            }

            starts[row + 1] = next;
        }

        return LinearOperator.Csr(entries, indices, starts, output.Size, Shape.Size);
    }
}
