namespace DcOpt;

/// <summary>x itself, for a term that cannot share the one prox of a step.</summary>
internal sealed class IdentityMap : Map
{
    private LinearOperator? matrix;

    internal override bool IsIdentity => true;

    internal override bool IsAffine => true;

    internal override Shape OutputShape => Shape;

    internal override void Apply(ReadOnlySpan<double> x, Span<double> result) => x.CopyTo(result);

    internal override void Adjoint(ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> result) =>
        y.CopyTo(result);

    internal override void CopyZeros(ReadOnlySpan<double> values, Span<double> x)
    {
        for (int j = 0; j < x.Length; j++)
            x[j] = values[j] == 0 ? 0 : x[j];
    }

    internal override LinearOperator Jacobian(ReadOnlySpan<double> x)
    {
        if (matrix is null)
        {
            int[] positions = [.. Enumerable.Range(0, x.Length + 1)];
            matrix = LinearOperator.Csr(Vec.Filled(x.Length, 1), positions, positions, x.Length, x.Length);
        }

        return matrix;
    }
}
