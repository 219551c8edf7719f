namespace DcOpt;

/// <summary>
/// The eigenvalues or singular values of each block A = U diag(σ) Vᵀ, in rising order, with the second derivatives of
/// Lewis and Sendov (2001, 2005). It keeps Uᵀ and Vᵀ of each block, which for eigenvalues are one matrix.
/// </summary>
internal sealed class SpectrumPrimitive(Op.Sort sort) : Primitive
{
    // A gap below this share of the largest value counts as a tie, across which there is no curvature.
    private const double LeastGap = 1e-10;

    // What a decomposition costs, in products of matrices of its size.
    private const int ProductsPerDecomposition = 10;

    private readonly int rows = sort.Rows, columns = sort.Columns, count = sort.Count;
    private Decompositions algebra = null!;
    private double[] matrix = [], lefts = [], rights = [], core = [];

    private bool IsSymmetric => sort.What == Ordered.Eigenvalues;

    private int KeptPerBlock => count * (IsSymmetric ? rows : rows + columns);

    public override Primitive Bind() => new SpectrumPrimitive(sort)
    {
        algebra = new(),
        matrix = new double[sort.Width],
        lefts = new double[count * rows],
        rights = new double[count * columns],
        core = new double[count * count],
    };

    public override long Room(TapeStep step) => (long)Blocks(step) * KeptPerBlock;

    public override long Work(TapeStep step) => ProductsPerDecomposition * (long)step.A.Size * count;

    public override void Evaluate(Ports at)
    {
        for (int block = 0; block < Blocks(at.Step); block++)
        {
            SolveScope.ThrowIfCancelled();
            Span<double> values = Values(at, block);
            if (IsSymmetric)
            {
                Decompositions.Symmetrise(Matrix(at, block), rows, Left(at, block));
                algebra.SymmetricEigen(Left(at, block), rows, values);
                continue;
            }

            Matrix(at, block).CopyTo(matrix);
            algebra.Svd(matrix, rows, columns, lefts, values, rights);
            values.Reverse();
            for (int k = 0; k < count; k++)
            {
                rights.AsSpan((count - 1 - k) * columns, columns).CopyTo(Right(at, block)[(k * columns)..]);
                for (int i = 0; i < rows; i++)
                    Left(at, block)[k * rows + i] = lefts[i * count + count - 1 - k];
            }
        }
    }

    public override void Push(Ports at, Ports tangents)
    {
        for (int block = 0; block < Blocks(at.Step); block++)
        {
            MatrixProducts.Set(Left(at, block), false, Matrix(tangents, block), false, count, columns, rows, rights);
            for (int k = 0; k < count; k++)
                Values(tangents, block)[k] = Vec.Dot(Row(rights, k), Row(Right(at, block), k));
        }
    }

    public override void Pull(Ports at, Ports adjoints)
    {
        for (int block = 0; block < Blocks(at.Step); block++)
        {
            for (int k = 0; k < count; k++)
                Vec.Scale(Values(adjoints, block)[k], Row(Right(at, block), k), Row(rights, k));
            MatrixProducts.Add(Left(at, block), true, rights, false, rows, columns, count, Matrix(adjoints, block));
        }
    }

    public override void Curve(Ports at, Ports adjoints, Ports tangents, Ports sums)
    {
        for (int block = 0; block < Blocks(at.Step); block++)
        {
            Span<double> left = Left(at, block), right = Right(at, block), values = Values(at, block);
            Span<double> seeds = Values(adjoints, block), move = Matrix(tangents, block), sum = Matrix(sums, block);
            double floor = LeastGap * Vec.MaxAbs(values);

            // The core is Uᵀ dA V.
            MatrixProducts.Set(left, false, move, false, count, columns, rows, rights);
            MatrixProducts.Set(rights, false, right, true, count, count, columns, core);

            // The vectors on the longer side also turn out of their span.
            if (rows > columns)
            {
                MatrixProducts.Set(right, false, move, true, count, rows, columns, lefts);
                Deflate(lefts, left, transposesCore: true, values, seeds, floor);
                MatrixProducts.Add(lefts, true, right, false, rows, columns, count, sum);
            }

            if (rows < columns)
                Deflate(rights, right, transposesCore: false, values, seeds, floor);
            else
                rights.AsSpan().Clear();
            DivideByGaps(values, seeds, floor);
            MatrixProducts.Add(core, false, right, false, count, columns, count, rights);
            MatrixProducts.Add(left, true, rights, false, rows, columns, count, sum);
        }
    }

    protected override int Blocks(TapeStep step) => step.Y.Size / count;

    private static double Ratio(double change, double gap, double floor) => Math.Abs(gap) > floor ? change / gap : 0;

    /// <summary>Takes off each row its part in the span of the basis, and scales it by seed over value.</summary>
    private void Deflate(
        double[] images, Span<double> basis, bool transposesCore, Span<double> values, Span<double> seeds, double floor)
    {
        int length = images.Length / count;
        Vec.Scale(-1, images);
        MatrixProducts.Add(core, transposesCore, basis, false, count, length, count, images);
        for (int k = 0; k < count; k++)
            Vec.Scale(-Ratio(seeds[k], values[k], floor), images.AsSpan(k * length, length));
    }

    private void DivideByGaps(ReadOnlySpan<double> values, ReadOnlySpan<double> seeds, double floor)
    {
        for (int i = 0; i < count; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                double below = core[i * count + j], above = core[j * count + i];
                double even = (below + above) / 2 * Ratio(seeds[i] - seeds[j], values[i] - values[j], floor);
                double odd = (below - above) / 2 * Ratio(seeds[i] + seeds[j], values[i] + values[j], floor);
                core[i * count + j] = IsSymmetric ? even : even + odd;
                core[j * count + i] = IsSymmetric ? even : even - odd;
            }
        }
    }

    private Span<double> Row(Span<double> vectors, int k) => vectors.Slice(k * columns, columns);

    private Span<double> Matrix(Ports ports, int block) => ports.A.Slice(block * sort.Width, sort.Width);

    private Span<double> Values(Ports ports, int block) => ports.Y.Slice(block * count, count);

    private Span<double> Left(Ports at, int block) => at.Kept.Slice(block * KeptPerBlock, count * rows);

    private Span<double> Right(Ports at, int block) =>
        at.Kept.Slice((block + 1) * KeptPerBlock - count * columns, count * columns);
}
