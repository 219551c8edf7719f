namespace DcOpt;

/// <summary>Some rows and columns of scale·G, with a diagonal of their own and perhaps blocks along it.</summary>
internal interface ISubmatrix : ISymmetricMatrix
{
    /// <summary>G, with both triangles.</summary>
    SquareMatrix Whole { get; }

    double Scale { get; }

    ReadOnlySpan<int> Chosen { get; }

    bool HasBlocks { get; }

    /// <summary>The diagonal before the blocks are added.</summary>
    ReadOnlySpan<double> PlainDiagonal { get; }

    void AddBlocksTo(SquareMatrix lower);
}

/// <summary>
/// Solves the Newton systems of an active-set method, whose H is an <see cref="ISubmatrix"/> and which have no J. It
/// updates one <see cref="SubmatrixFactor"/> as the choice of rows changes.
/// </summary>
internal sealed class SubmatrixKktSolver(SubmatrixFactor factor) : IKktSolver
{
    private ISubmatrix matrix = null!;
    private double[] shifted = [];

    /// <summary>So many negative pivots are made positive before the inertia counts as wrong.</summary>
    public int Reflections { get; set; }

    public void SetMatrices(ISymmetricMatrix? hessian, LinearOperator? jacobian = null)
    {
        Require.That(hessian is ISubmatrix && jacobian is null, "An updated factor needs a submatrix, and no J.");
        matrix = (ISubmatrix)hessian!;
    }

    public bool Factor(ReadOnlySpan<double> shift = default, ReadOnlySpan<double> mu = default)
    {
        ReadOnlySpan<double> diagonal = matrix.PlainDiagonal;
        if (!shift.IsEmpty)
        {
            Vec.Grow(ref shifted, diagonal.Length);
            Vec.Step(diagonal, 1, shift[..diagonal.Length], shifted);
            diagonal = shifted;
        }

        if (!matrix.HasBlocks)
        {
            factor.Load(matrix.Whole, matrix.Scale, matrix.Chosen, diagonal);
            return factor.TryFactor(Reflections);
        }

        // Rows that hold more than G can be neither taken from an earlier factor nor left to a later one.
        factor.Clear();
        factor.Load(matrix.Whole, matrix.Scale, matrix.Chosen, diagonal);
        matrix.AddBlocksTo(factor.Lower);
        bool isDefinite = factor.TryFactor();
        factor.Renumber([]);
        return isDefinite;
    }

    public bool Solve(Span<double> a, Span<double> b = default)
    {
        if (!a.IsEmpty)
            factor.Solve(a);
        return true;
    }
}
