namespace DcOpt;

/// <summary>Sums the parts of a dense Hessian into the lower triangle of one matrix.</summary>
internal sealed class HessianBuilder
{
    private readonly Dictionary<LinearOperator, ColumnSet> columns = [];
    private readonly SquareMatrix part = new();
    private readonly int[] all;
    private LinearOperator? partOf;

    public HessianBuilder(int size)
    {
        Matrix.Resize(size);
        all = [.. Enumerable.Range(0, size)];
    }

    public SquareMatrix Matrix { get; } = new();

    public void Clear()
    {
        for (int row = 0; row < Matrix.Size; row++)
            Matrix.Row(row)[..(row + 1)].Clear();
    }

    /// <summary>Adds scale·½(Q + Qᵀ).</summary>
    public void Add(SymmetricPart quadratic, double scale) => ((StoredMatrix)quadratic.Matrix).AddSymmetricPart(scale, quadratic.IsSymmetric, Matrix);

    /// <summary>Adds a combination of many. The dense symmetric ones are summed row by row, so that the result is read once.</summary>
    public unsafe void Add(SymmetricPart[] quadratics, ReadOnlySpan<double> scales)
    {
        long work = 0;
        for (int i = 0; i < quadratics.Length; i++)
        {
            if (scales[i] != 0 && IsDenseAndSymmetric(quadratics[i]))
                work += quadratics[i].Matrix.StoredEntries / 2;
            else if (scales[i] != 0)
                Add(quadratics[i], scales[i]);
        }

        fixed (double* weights = scales, target = Matrix.Data)
            Workers.Run(new RowSums { Quadratics = quadratics, Scales = weights, Target = target, Size = Matrix.Size, Stride = Matrix.Stride }, Workers.PartsFor(work, Matrix.Size / 8));
    }

    /// <summary>Adds scale·Aᵀ diag(weights) A; empty weights stand for ones.</summary>
    public void AddGram(LinearOperator matrix, bool isConstant, ReadOnlySpan<double> weights, double scale)
    {
        if (!weights.IsEmpty && matrix is StoredMatrix stored && stored.TryAddGramByRows(weights, scale, Matrix))
            return;
        bool known = columns.TryGetValue(matrix, out ColumnSet? set);
        if (!known)
            columns[matrix] = set = matrix.SelectColumns();
        if (!known || !isConstant)
        {
            set!.Clear();
            set.Append(all);
        }

        if (partOf != matrix)
        {
            part.Resize(all.Length);
            set!.Gram(0, weights, part);
        }

        partOf = isConstant && weights.IsEmpty ? matrix : null;
        for (int i = 0; i < all.Length; i++)
            Vec.AddScaled(scale, part.Row(i)[..(i + 1)], Matrix.Row(i));
    }

    private static bool IsDenseAndSymmetric(SymmetricPart quadratic) => quadratic is { Matrix: DenseMatrix, IsSymmetric: true };

    private unsafe struct RowSums : IJob
    {
        public SymmetricPart[] Quadratics;
        public double* Scales, Target;
        public int Size, Stride;

        public readonly void Run(int part, int parts)
        {
            var (start, end) = Workers.TriangleRange(Size, part, parts);
            for (int row = start; row < end; row++)
            {
                if (row % 64 == 63)
                    Workers.Checkpoint();
                var sum = new LineSum(Target + (long)row * Stride, row + 1, ahead: Size);
                for (int i = 0; i < Quadratics.Length; i++)
                {
                    if (Scales[i] != 0 && IsDenseAndSymmetric(Quadratics[i]))
                        sum.Add(Scales[i], ((DenseMatrix)Quadratics[i].Matrix).Line(row));
                }

                sum.Finish();
            }
        }
    }
}
