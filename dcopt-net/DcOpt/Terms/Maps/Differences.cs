using System.Collections.Concurrent;

namespace DcOpt;

/// <summary>
/// First differences along several axes, each with a zero at the far edge, stacked on a new last axis. The norms along
/// that axis add up to the isotropic total variation.
/// </summary>
public sealed class Differences : Map
{
    private readonly int[] axes;

    // The matrix for each shape of x is built once, and all bound copies share it.
    private readonly ConcurrentDictionary<string, LinearOperator> built = new();
    private LinearOperator? matrix;

    /// <summary>Creates the map.</summary>
    /// <param name="axes">The axes; a negative one counts from the last.</param>
    public Differences(params ReadOnlySpan<int> axes)
    {
        Require.That(!axes.IsEmpty, "axis must name at least one axis.");
        this.axes = [.. axes];
    }

    internal override bool IsAffine => true;

    internal override Shape OutputShape => matrix!.Range;

    internal override long Work => 2 * matrix?.StoredEntries ?? 0;

    internal override void Apply(ReadOnlySpan<double> x, Span<double> result) => matrix!.Multiply(x, result);

    internal override LinearOperator Jacobian(ReadOnlySpan<double> x) => matrix!;

    private protected override void Prepare(Binding binding) => matrix = built.GetOrAdd(Shape.ToString(), _ => Build());

    private LinearOperator Build()
    {
        int[] extents = Shape.Extents.ToArray(), along = [.. axes.Select(Resolve)];
        Require.That(along.Distinct().Count() == along.Length, "axis must not name an axis twice.");
        int[] strides = [.. along.Select(axis => extents.Skip(axis + 1).Aggregate(1, (size, extent) => size * extent))];
        var range = new Shape([.. extents, along.Length]);
        long count = along.Sum(axis => 2L * (Shape.Size - Shape.Size / extents[axis]));
        Require.That(count <= Array.MaxLength, $"x of shape {Shape} has too many differences.");
        MemoryBudget.Require(2 * count);
        var entries = new double[count];
        int[] indices = new int[count], starts = new int[range.Size + 1];
        for (int j = 0, row = 0, next = 0; j < Shape.Size; j++)
        {
            for (int a = 0; a < along.Length; a++)
            {
                if (j / strides[a] % extents[along[a]] + 1 < extents[along[a]])
                {
                    (indices[next], entries[next]) = (j, -1);
                    (indices[next + 1], entries[next + 1]) = (j + strides[a], 1);
                    next += 2;
                }

                starts[++row] = next;
            }
        }

        LinearOperator result = LinearOperator.Csr(entries, indices, starts, range.Size, Shape.Size);
        (result.Domain, result.Range) = (Shape, range);
        return result;
    }

    private int Resolve(int axis)
    {
        int along = axis < 0 ? axis + Shape.Rank : axis;
        Require.That(along >= 0 && along < Shape.Rank, $"axis {axis} is out of range for x of shape {Shape}.");
        return along;
    }
}
