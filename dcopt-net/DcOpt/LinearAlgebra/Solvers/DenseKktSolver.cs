namespace DcOpt;

/// <summary>
/// Forms the condensed matrix and factors it by Cholesky's method. It needs the entries of H, and an explicit J.
/// A change of the diagonal that is kept costs a factorisation, but no new Gram matrix.
/// </summary>
internal sealed class DenseKktSolver(CondensedSide side = CondensedSide.Smaller) : CondensedKktSolver(side)
{
    private readonly Cholesky factor = new();
    private readonly SquareMatrix gram = new();

    // The columns of B, and the J and the side that they were made for.
    private ColumnSet? columns;
    private (LinearOperator? Jacobian, bool KeepsRows) columnsSource;
    private int[] allColumns = [];

    protected override void PrepareGram(LinearOperator jacobian)
    {
        if (columns is null || columnsSource != (jacobian, KeepsRows))
        {
            columns = (KeepsRows ? jacobian.Transposed() : jacobian).SelectColumns();
            columnsSource = (jacobian, KeepsRows);
            allColumns = [.. Enumerable.Range(0, Kept)];
        }

        columns.Clear();
        columns.Append(allColumns);
        gram.Reset(Kept);
        columns.Gram(0, Weights, gram);
    }

    protected override bool FactorCondensed()
    {
        SquareMatrix lower = factor.Lower;
        lower.Reset(Kept);
        (Hessian ?? gram).CopyLowerTriangle(lower);
        if (Hessian is not null && Jacobian is not null)
            lower.AddLowerTriangle(1, gram);
        ReadOnlySpan<double> diagonal = Diagonal;
        for (int i = 0; i < diagonal.Length; i++)
            lower[i, i] += diagonal[i];
        return factor.Factor();
    }

    protected override bool SolveCondensed(Span<double> rightSide)
    {
        factor.Solve(rightSide);
        return true;
    }
}
