namespace DcOpt;

/// <summary>
/// Writes the weighted Hessians of the rows of one bound graph into sinks. What its <see cref="HessianPattern"/> leaves
/// over goes column by column into a dense or small sink, and as an operator into one that takes it. Any other sink
/// holds only a model, and gets the mean of its diagonal.
/// </summary>
internal sealed class GraphHessian
{
    private const int SignSeed = 28;

    private readonly HessianParts parts;
    private readonly Tape tape;
    private readonly double[] numbers, slopes, entries;
    private readonly SymmetricPart triangle;
    private readonly Products? products;
    private readonly SquareMatrix block = new();
    private double[] unit = [], image = [];

    public GraphHessian(GraphFunction function, Tape tape)
    {
        this.tape = tape;
        parts = function.Hessian.Parts;
        numbers = parts.Program.NewNumbers();
        slopes = new double[parts.Slopes.Length];
        entries = new double[parts.Triangle.Columns.Length];
        int size = tape.Layout.Size;
        ReadOnlyMemory<int> starts = parts.Triangle.Starts.AsMemory(0, size + 1);
        triangle = new(LinearOperator.Csr(entries, parts.Triangle.Columns, starts, size, size)) { IsSymmetric = false };
        products = parts.LeftOver is { } steps ? new(tape, steps) : null;
    }

    /// <summary>Adds scale·Σ seedsᵢ∇²rowᵢ(x).</summary>
    public void Add(ReadOnlySpan<double> x, ReadOnlySpan<double> seeds, double scale, HessianSink sink)
    {
        tape.MoveTo(x);
        tape.Weigh(seeds);
        AddStored(scale, sink);
        if (products is null)
            return;
        products.CentreAt(x, seeds);
        if (x.Length <= HessianPattern.SmallOrder || sink.IsDense)
            sink.AddBlock(ReadColumns(products), scale);
        else if (!sink.TryAddProducts(products, scale))
            AddMeanDiagonal(products, scale, sink);
    }

    private void AddStored(double scale, HessianSink sink)
    {
        parts.Program.Run(tape, numbers, parts.Slopes, slopes);
        ChainRule.DropNonFinite(slopes);
        parts.Triangle.Sum(slopes, parts.Program.Given(numbers), entries);

        // With half its diagonal, the triangle has half the matrix for its symmetric part.
        foreach (int diagonal in parts.Triangle.Starts.AsSpan(0, tape.Layout.Size))
            entries[diagonal] /= 2;
        sink.Add(triangle, 2 * scale);
        int first = parts.Triangle.Starts[tape.Layout.Size];
        foreach (var (matrix, factor) in parts.Grams)
        {
            ReadOnlySpan<double> weights = entries.AsSpan(first, matrix.Rows);
            if (weights.ContainsAnyExcept(0.0))
                sink.AddGram(matrix, isConstant: true, weights, scale * factor * factor);
            first += matrix.Rows;
        }
    }

    /// <summary>It is estimated from one product with random signs (Hutchinson 1989).</summary>
    private void AddMeanDiagonal(Products hessian, double scale, HessianSink sink)
    {
        Vec.Grow(ref unit, hessian.Rows);
        Vec.Grow(ref image, hessian.Rows);
        var random = new SplitMix(SignSeed);
        foreach (ref double sign in unit.AsSpan())
            sign = Math.CopySign(1, random.Next() - 0.5);
        hessian.Multiply(unit, image);
        double mean = scale * Vec.Dot(unit, image) / unit.Length;
        for (int j = 0; j < unit.Length; j++)
            sink.AddDiagonal(j, mean);
    }

    private SquareMatrix ReadColumns(Products hessian)
    {
        block.Reset(hessian.Rows);
        Vec.Grow(ref unit, hessian.Rows);
        for (int j = 0; j < unit.Length; j++)
        {
            SolveScope.ThrowIfCancelled();
            unit.AsSpan().Clear();
            unit[j] = 1;
            hessian.Multiply(unit, block.Row(j));
        }

        return block;
    }

    /// <summary>It keeps its own point and seeds, since a line search may move the tape between two products.</summary>
    private sealed class Products(Tape tape, bool[] steps) : LinearOperator(tape.Layout.Size, tape.Layout.Size)
    {
        private readonly double[] point = new double[tape.Layout.Size], weights = new double[tape.Layout.Output.Size];

        public void CentreAt(ReadOnlySpan<double> x, ReadOnlySpan<double> seeds)
        {
            x.CopyTo(point);
            seeds.CopyTo(weights);
        }

        internal override void Multiply(ReadOnlySpan<double> x, Span<double> result)
        {
            tape.MoveTo(point);
            tape.HessianProduct(weights, x, result, steps);
        }

        internal override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result) => Multiply(y, result);
    }
}
