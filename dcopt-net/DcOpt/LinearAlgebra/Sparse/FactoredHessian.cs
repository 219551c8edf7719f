namespace DcOpt;

/// <summary>
/// Keeps a Hessian as diag(d) + Aᵀ diag(weights) A + Q without multiplying out, so that the rows of A can be rows of a
/// KKT system. Every build must write the same matrices in the same order: only d and the weights may change. A Gram
/// matrix with a negative factor is left out, which makes the sum an upper bound.
/// </summary>
internal sealed class FactoredHessian(int size) : HessianSink(size)
{
    private readonly List<RowStack.Block> factors = [];

    // For each scaled scope, the product of its units and those of the scopes around it.
    private readonly List<double[]> scopeUnits = [];
    private double[] weights = [];
    private int openScopes, rows, builds;

    /// <summary>d.</summary>
    public double[] Diagonal { get; } = new double[size];

    /// <summary>The blocks of rows of A.</summary>
    public IReadOnlyList<RowStack.Block> Factors => factors;

    /// <summary>One for each row of A.</summary>
    public ReadOnlySpan<double> Weights => weights.AsSpan(0, rows);

    /// <summary>Q, if any matrix with entries off its diagonal was added as it is.</summary>
    public SparseHessian? Rest { get; private set; }

    private double[]? Units => openScopes == 0 ? null : scopeUnits[openScopes - 1];

    public override void Clear()
    {
        Diagonal.AsSpan().Clear();
        rows = 0;
        builds++;
    }

    public override void AddDiagonal(int index, double value) =>
        Diagonal[index] += Units is { } units ? value * units[index] * units[index] : value;

    public override void Add(SymmetricPart quadratic, double scale)
    {
        if (IsDiagonal(quadratic.Matrix))
        {
            foreach (var (row, _, value) in quadratic.Matrix.Entries())
                AddDiagonal(row, scale * value);
        }
        else if (builds == 1)
        {
            Rest ??= new SparseHessian(Size);
            using ScaledScope scope = Rest.Scaled(Units ?? Vec.Filled(Size, 1));
            Rest.Add(quadratic, scale);
        }
    }

    public override void AddGram(LinearOperator matrix, bool isConstant, ReadOnlySpan<double> weights, double scale)
    {
        if (!(scale > 0))
            return;
        if (builds == 1)
            factors.Add(new(matrix, Units?.ToArray()));
        Vec.Grow(ref this.weights, (long)rows + matrix.Rows);
        for (int i = 0; i < matrix.Rows; i++)
            this.weights[rows++] = weights.IsEmpty ? scale : scale * weights[i];
    }

    /// <summary>A dense block would fill the factor, so its diagonal stands for it.</summary>
    public override void AddBlock(SquareMatrix block, double scale)
    {
        for (int j = 0; j < block.Size; j++)
            AddDiagonal(j, scale * block[j, j]);
    }

    protected override void BeginScaled(ReadOnlySpan<double> units)
    {
        if (scopeUnits.Count == openScopes)
            scopeUnits.Add(new double[Size]);
        if (Units is { } outer)
            Vec.Multiply(units, outer, scopeUnits[openScopes]);
        else
            units.CopyTo(scopeUnits[0]);
        openScopes++;
    }

    protected override void EndScaled(ReadOnlySpan<double> units) => openScopes--;

    private static bool IsDiagonal(LinearOperator matrix)
    {
        foreach (var (row, column, value) in matrix.Entries())
        {
            if (row != column && value != 0)
                return false;
        }

        return true;
    }
}
