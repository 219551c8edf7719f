namespace DcOpt;

/// <summary>Sums the parts of a Hessian into the lower triangle of one dense matrix.</summary>
internal sealed class DenseHessian : HessianSink
{
    // A thread that sums many matrices looks for Ctrl-C once in this many rows.
    private const int RowsPerCheckpoint = 64;

    private readonly Dictionary<LinearOperator, ColumnSet> columnsOf = [];
    private readonly int[] allColumns;
    private readonly SquareMatrix gram = new();

    // The whole sum, and then one for each scaled scope. A scope sums on its own so that it keeps the fast paths.
    private readonly List<SquareMatrix> sums = [new()];
    private int openScopes;

    // The constant matrix whose unweighted Gram matrix is in gram, if any.
    private LinearOperator? gramOwner;

    public DenseHessian(int size)
        : base(size)
    {
        Matrix.Resize(size);
        allColumns = [.. Enumerable.Range(0, size)];
    }

    /// <summary>The sum, in the lower triangle.</summary>
    public SquareMatrix Matrix => sums[0];

    public override bool IsDense => true;

    private SquareMatrix Target => sums[openScopes];

    public override void Clear() => Matrix.ClearLowerTriangle();

    public override void AddDiagonal(int index, double value) => Target[index, index] += value;

    public override void Add(SymmetricPart quadratic, double scale) =>
        quadratic.Matrix.AddSymmetricPart(scale, quadratic.IsSymmetric, Target);

    /// <summary>The dense symmetric matrices are summed row by row, so that the result is read once.</summary>
    public override unsafe void Add(SymmetricPart[] quadratics, ReadOnlySpan<double> scales)
    {
        long work = 0;
        for (int i = 0; i < quadratics.Length; i++)
        {
            if (scales[i] == 0)
                continue;
            if (HasDenseRows(quadratics[i]))
                work += quadratics[i].Matrix.StoredEntries / 2;
            else
                Add(quadratics[i], scales[i]);
        }

        fixed (double* weights = scales, target = Target.Data)
        {
            var job = new RowSums(quadratics, weights, target, Size, Target.Stride);
            Workers.Run(job, Workers.PartsFor(work, Size / 8));
        }
    }

    public override void AddGram(LinearOperator matrix, bool isConstant, ReadOnlySpan<double> weights, double scale)
    {
        if (!weights.IsEmpty && matrix.TryAddGramByRows(weights, scale, Target))
            return;
        bool mayKeep = isConstant && weights.IsEmpty;
        if (!mayKeep || gramOwner != matrix)
        {
            gram.Resize(Size);
            ColumnsOf(matrix, isConstant).Gram(0, weights, gram);
        }

        gramOwner = mayKeep ? matrix : null;
        AddBlock(gram, scale);
    }

    public override void AddBlock(SquareMatrix block, double scale) => Target.AddLowerTriangle(scale, block);

    protected override void BeginScaled(ReadOnlySpan<double> units)
    {
        if (sums.Count == openScopes + 1)
            sums.Add(new SquareMatrix());
        sums[openScopes + 1].Resize(Size);
        openScopes++;
        Target.ClearLowerTriangle();
    }

    protected override void EndScaled(ReadOnlySpan<double> units)
    {
        SquareMatrix unscaled = Target;
        openScopes--;
        for (int row = 0; row < Size; row++)
        {
            Span<double> entries = unscaled.LowerRow(row);
            Vec.Multiply(entries, units[..entries.Length], entries);
            Vec.AddScaled(units[row], entries, Target.Row(row));
        }
    }

    /// <summary>The lines of a symmetric matrix are its rows in either order of storage.</summary>
    private static bool HasDenseRows(SymmetricPart quadratic) =>
        quadratic.Matrix.HasDenseLines && quadratic.IsSymmetric;

    private ColumnSet ColumnsOf(LinearOperator matrix, bool isConstant)
    {
        if (!columnsOf.TryGetValue(matrix, out ColumnSet? columns))
            columnsOf[matrix] = columns = matrix.SelectColumns();
        else if (isConstant)
            return columns;
        columns.Clear();
        columns.Append(allColumns);
        return columns;
    }

    private readonly unsafe struct RowSums(
        SymmetricPart[] quadratics, double* scales, double* target, int size, int stride) : IJob
    {
        public void Run(int part, int parts)
        {
            var (start, end) = Workers.TriangleRange(size, part, parts);
            for (int row = start; row < end; row++)
            {
                if (row % RowsPerCheckpoint == RowsPerCheckpoint - 1)
                    Workers.Checkpoint();
                var sum = new LineSum(target + (long)row * stride, row + 1, ahead: size);
                for (int i = 0; i < quadratics.Length; i++)
                {
                    if (scales[i] != 0 && HasDenseRows(quadratics[i]))
                        sum.Add(scales[i], quadratics[i].Matrix.Line(row));
                }

                sum.Finish();
            }
        }
    }
}
