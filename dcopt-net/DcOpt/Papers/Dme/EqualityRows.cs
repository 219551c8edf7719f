namespace DcOpt;

/// <summary>The couplings of a problem as one system Ax = b.</summary>
internal static class EqualityRows
{
    /// <summary>A row whose squared norm is below this share of the largest makes the rows unlike in size.</summary>
    private const double SmallRow = 1e-4;

    /// <summary>Whether a coupling is a linear equality.</summary>
    public static bool Holds(Coupling coupling) =>
        coupling.IsSet
        && coupling.Map.IsAffine
        && coupling.Outer is { Core: null, Box: { } box }
        && box.Lower.AsSpan().SequenceEqual(box.Upper);

    /// <summary>Ax − b.</summary>
    public static void Misfit(Problem problem, ReadOnlySpan<double> x, double[] misfit)
    {
        foreach (Coupling coupling in problem.Couplings)
        {
            coupling.Map.Apply(x, coupling.Rows(misfit));
            Vec.Subtract(coupling.Rows(misfit), coupling.Outer.Box!.Lower, coupling.Rows(misfit));
        }
    }

    /// <summary>
    /// A itself if its rows are of like size. Otherwise A with unit rows, matrix-free so that nothing is copied; the
    /// weights then receive the squares of the factors.
    /// </summary>
    public static LinearOperator Balanced(LinearOperator matrix, Span<double> weights)
    {
        double[] factors = new double[matrix.Rows], scaled = new double[matrix.Rows];
        matrix.SquaredNorms(ofColumns: false, factors);
        double largest = Vec.MaxAbs(factors);
        if (!Array.Exists(factors, squares => squares > 0 && squares < SmallRow * largest))
            return matrix;
        for (int row = 0; row < factors.Length; row++)
        {
            weights[row] = factors[row] > 0 ? 1 / factors[row] : 0;
            factors[row] = Math.Sqrt(weights[row]);
        }

        return LinearOperator.FromProducts(matrix.Rows, matrix.Columns, Multiply, MultiplyTransposed);

        void Multiply(ReadOnlySpan<double> x, Span<double> result)
        {
            matrix.Multiply(x, result);
            Vec.Multiply(factors, result, result);
        }

        void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result)
        {
            Vec.Multiply(factors, y, scaled);
            matrix.MultiplyTransposed(scaled, result);
        }
    }

    /// <summary>A. One constraint's matrix is used in place; several stored ones are copied into one.</summary>
    public static LinearOperator Matrix(Problem problem)
    {
        var zero = new double[problem.Size];
        LinearOperator[] blocks = [.. problem.Couplings.Select(coupling => coupling.Map.Jacobian(zero))];
        if (blocks.Length == 1)
            return blocks[0];
        if (blocks.All(block => block.IsExplicit))
            return RowStack.Of([.. blocks.Select(block => new RowStack.Block(block))]);
        var stacked = new StackedMap([.. problem.Couplings.Select(coupling => coupling.Map)]);
        return stacked.Bind(problem.Binding).Jacobian(zero);
    }
}
