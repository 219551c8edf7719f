namespace DcOpt;

/// <summary>Ax − b.</summary>
internal sealed class AffineMap : Map
{
    private readonly LinearOperator matrix;
    private readonly double[]? offset;

    public AffineMap(LinearOperator A, Values? b)
    {
        matrix = LinearOperator.Checked(A, nameof(A));
        if (b is { IsScalar: false })
            Require.Length(b.Span.Length, A.Rows, nameof(b), "the number of rows of A is");
        offset = b?.Finite(nameof(b)).Expand(A.Rows);
        (Domain, Range) = (new Shape(A.Columns), b?.Shape ?? new Shape(A.Rows));
    }

    public override Shape Domain { get; }

    internal override string Name => "A";

    internal override Shape Range { get; }

    internal override bool IsAffine => true;

    internal override long Work => 2 * matrix.StoredEntries;

    internal override bool CallsBack => !matrix.IsExplicit;

    internal override void Apply(ReadOnlySpan<double> x, Span<double> result)
    {
        matrix.Multiply(x, result);
        if (offset is not null)
            Vec.Subtract(result, offset, result);
    }

    internal override LinearOperator Jacobian(ReadOnlySpan<double> x) => matrix;

    internal override void ListInputs(CallerInputs inputs) => inputs.Matrices.Add((matrix, "A"));
}
