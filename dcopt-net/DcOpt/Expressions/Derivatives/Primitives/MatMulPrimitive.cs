namespace DcOpt;

/// <summary>The products of pairs of matrices. The two arguments may overlap.</summary>
internal sealed class MatMulPrimitive(int rows, int inner, int columns) : Primitive
{
    public override long Work(TapeStep step) => (long)step.Y.Size * (inner + 2);

    public override void Evaluate(Ports at)
    {
        at.Y.Clear();
        AddProducts(at.A, at.B, at.Y);
    }

    public override void Push(Ports at, Ports tangents)
    {
        tangents.Y.Clear();
        if (!at.Step.A.IsConstant)
            AddProducts(tangents.A, at.B, tangents.Y);
        if (!at.Step.B.IsConstant)
            AddProducts(at.A, tangents.B, tangents.Y);
    }

    public override void Pull(Ports at, Ports adjoints) => Cross(adjoints.Y, at, adjoints);

    public override void Curve(Ports at, Ports adjoints, Ports tangents, Ports sums) =>
        Cross(adjoints.Y, tangents, sums);

    public override int SlopesPerValue(TapeStep step) => 2 * inner;

    public override int SlopeCell(TapeStep step, int value, int k) =>
        k < inner ? step.A.First + LeftOf(value) + k : step.B.First + RightOf(value) + (k - inner) * columns;

    public override void WriteSlopes(Ports at, Ports probe, Span<double> slopes)
    {
        Span<double> a = at.A, b = at.B;
        for (int value = 0; value < at.Step.Y.Size; value++)
        {
            Span<double> line = slopes.Slice(2 * inner * value, 2 * inner);
            for (int k = 0, left = LeftOf(value), right = RightOf(value); k < inner; k++)
                (line[k], line[inner + k]) = (b[right + k * columns], a[left + k]);
        }
    }

    public override long PairCount(TapeStep step) => (long)step.Y.Size * inner;

    public override void ForEachPair(TapeStep step, Action<int, int?> visit)
    {
        for (int value = 0; value < step.Y.Size; value++)
        {
            for (int k = 0, left = LeftOf(value), right = RightOf(value); k < inner; k++)
                visit(step.A.First + left + k, step.B.First + right + k * columns);
        }
    }

    public override void WriteCurvatures(Ports at, Ports adjoints, Ports tangents, Ports sums, Span<double> result)
    {
        Span<double> seeds = adjoints.Y;
        for (int value = 0; value < seeds.Length; value++)
            result.Slice(value * inner, inner).Fill(seeds[value]);
    }

    /// <summary>Where the row of the left matrix begins that a value is made of.</summary>
    private int LeftOf(int value) => value / columns * inner;

    /// <summary>Where its column of the right matrix begins.</summary>
    private int RightOf(int value) => value / (rows * columns) * inner * columns + value % columns;

    private void AddProducts(ReadOnlySpan<double> a, ReadOnlySpan<double> b, Span<double> products)
    {
        for (int i = 0, j = 0, k = 0; k < products.Length; i += rows * inner, j += inner * columns, k += rows * columns)
            MatrixProducts.Add(a[i..], false, b[j..], false, rows, columns, inner, products[k..]);
    }

    private void Cross(ReadOnlySpan<double> seeds, Ports factors, Ports sums)
    {
        for (int i = 0, j = 0, k = 0; k < seeds.Length; i += rows * inner, j += inner * columns, k += rows * columns)
        {
            if (!sums.Step.A.IsConstant)
                MatrixProducts.Add(seeds[k..], false, factors.B[j..], true, rows, inner, columns, sums.A[i..]);
            if (!sums.Step.B.IsConstant)
                MatrixProducts.Add(factors.A[i..], true, seeds[k..], false, inner, columns, rows, sums.B[j..]);
        }
    }
}
