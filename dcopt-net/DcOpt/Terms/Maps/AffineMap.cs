namespace DcOpt;

/// <summary>Ax − b.</summary>
internal sealed class AffineMap : Map
{
    private readonly LinearOperator matrix;
    private readonly double[]? offset;

    public AffineMap(LinearOperator A, Values? b)
    {
        matrix = LinearOperator.Checked(A, nameof(A)).ForTargets(b?.Shape, nameof(b));
        offset = b?.Finite(nameof(b)).Expand(matrix.Rows);
        (Domain, Range) = (matrix.Domain, b?.Shape is { Rank: > 1 } shape ? shape : matrix.Range);
    }

    public override Shape Domain { get; }

    internal override string Name => "A";

    internal override Shape Range { get; }

    internal override bool IsAffine => true;

    internal override long Work => 2 * matrix.StoredEntries;

    internal override bool CallsBack => !matrix.HasColumns;

    internal override void Apply(ReadOnlySpan<double> x, Span<double> result)
    {
        matrix.Multiply(x, result);
        if (offset is not null)
            Vec.Subtract(result, offset, result);
    }

    internal override LinearOperator Jacobian(ReadOnlySpan<double> x) => matrix;

    internal override void ListInputs(CallerInputs inputs) => inputs.Matrices.Add((matrix, "A"));
}
