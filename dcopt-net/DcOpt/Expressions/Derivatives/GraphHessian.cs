namespace DcOpt;

/// <summary>
/// Writes the weighted Hessians of the rows of one bound graph into sinks. What its <see cref="HessianPattern"/> leaves
/// over goes as an operator if the sink takes that, and column by column if not.
/// </summary>
internal sealed class GraphHessian
{
    // Up to this much work, all columns cost less than the Krylov steps that products would bring.
    private const double MaxWorkOfColumns = 1 << 25;

    private readonly HessianParts pattern;
    private readonly Tape tape;
    private readonly PatternValues stored;
    private readonly SymmetricPart triangle;
    private readonly Products? products;
    private readonly SquareMatrix block = new();
    private double[] unit = [];

    public GraphHessian(GraphFunction function, Tape tape)
    {
        this.tape = tape;
        pattern = function.Hessian;
        stored = new(pattern.Stored);
        triangle = new(stored.Matrix) { IsSymmetric = false };
        products = pattern.LeftOver is { } steps ? new(tape, steps) : null;
    }

    /// <summary>Adds scale·Σ seedsᵢ∇²rowᵢ(x).</summary>
    public void Add(ReadOnlySpan<double> x, ReadOnlySpan<double> seeds, double scale, HessianSink sink)
    {
        tape.MoveTo(x);
        tape.Weigh(seeds);
        stored.Update(tape);
        ChainRule.DropNonFinite(stored.Values);
        sink.Add(triangle, scale);
        foreach (var (matrix, factor, first) in pattern.Grams)
            sink.AddGram(matrix, isConstant: true, stored.Values.Slice(first, matrix.Rows), scale * factor * factor);
        if (products is null)
            return;
        products.CentreAt(x, seeds);
        bool areColumnsCheap = (double)x.Length * (tape.Layout.Work + x.Length) <= MaxWorkOfColumns;
        if (areColumnsCheap || !sink.TryAddProducts(products, scale))
            sink.AddBlock(ReadColumns(products), scale);
    }

    private SquareMatrix ReadColumns(Products hessian)
    {
        MemoryBudget.Require((long)hessian.Rows * hessian.Rows);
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
