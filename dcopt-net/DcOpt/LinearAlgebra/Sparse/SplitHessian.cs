namespace DcOpt;

/// <summary>
/// A Hessian as a sparse matrix, which can be factored, plus a remainder known by its products. A part that is dense,
/// or has no entries to read, goes to the remainder and leaves an estimate of its diagonal in the matrix.
/// </summary>
/// <param name="units">All is kept for the variables u, where x = units ∘ u.</param>
internal sealed class SplitHessian(double[] units) : HessianSink(units.Length)
{
    // A part is stored if it has at most this many entries, or else this many for each variable.
    private const double MaxEntries = 1e6, MaxEntriesPerVariable = 100;

    private readonly List<Part> parts = [];
    private readonly Dictionary<LinearOperator, bool> isGramSparse = [];

    // What stands for the remainder in the matrix.
    private readonly double[] standIn = new double[units.Length];
    private readonly double[] input = new double[units.Length], output = new double[units.Length];
    private double[] gramWeights = [], rows = [];
    private int gramRows;

    public SparseHessian Stored { get; } = new(units.Length);

    /// <summary>Whether the Hessian is more than what is stored.</summary>
    public bool HasRemainder => parts.Count > 0;

    private double EntryLimit => Math.Max(MaxEntries, MaxEntriesPerVariable * Size);

    public override void Clear()
    {
        Stored.Clear();
        parts.Clear();
        standIn.AsSpan().Clear();
        gramRows = 0;
    }

    public override void AddDiagonal(int index, double value) =>
        Stored.AddDiagonal(index, value * units[index] * units[index]);

    public override void Add(SymmetricPart quadratic, double scale)
    {
        if (IsSparse(quadratic.Matrix))
        {
            using ScaledScope scope = Stored.Scaled(units);
            Stored.Add(quadratic, scale);
            return;
        }

        output.AsSpan().Clear();
        quadratic.Matrix.TryAddDiagonal(scale, output);
        AddPart(new(quadratic.Matrix, scale, quadratic));
    }

    public override void AddGram(LinearOperator matrix, bool isConstant, ReadOnlySpan<double> weights, double scale)
    {
        if (!isGramSparse.TryGetValue(matrix, out bool isSparse))
            isGramSparse[matrix] = isSparse = GramProducts(matrix) <= EntryLimit;
        if (isSparse)
        {
            using ScaledScope scope = Stored.Scaled(units);
            Stored.AddGram(matrix, isConstant, weights, scale);
            return;
        }

        Vec.Grow(ref gramWeights, (long)gramRows + matrix.Rows);
        Vec.Grow(ref rows, matrix.Rows);
        Span<double> kept = gramWeights.AsSpan(gramRows, matrix.Rows);
        kept.Fill(1);
        weights.CopyTo(kept);
        matrix.WeightedSquares(ofColumns: true, kept, output);
        Vec.Scale(scale, output);
        AddPart(new(matrix, scale, FirstWeight: gramRows));
        gramRows += matrix.Rows;
    }

    public override void AddBlock(SquareMatrix block, double scale)
    {
        using ScaledScope scope = Stored.Scaled(units);
        Stored.AddBlock(block, scale);
    }

    /// <summary>The mean of the diagonal stands for it, from one product with random signs (Hutchinson 1989).</summary>
    public override bool TryAddProducts(LinearOperator products, double scale)
    {
        var random = new SplitMix(25);
        for (int j = 0; j < Size; j++)
            input[j] = random.Next() < 0.5 ? -units[j] : units[j];
        products.Multiply(input, output);
        double mean = scale * Vec.Dot(input, output) / Size;
        for (int j = 0; j < Size; j++)
            output[j] = mean / (units[j] * units[j]);
        AddPart(new(products, scale));
        return true;
    }

    /// <summary>result = (the Hessian − what is stored)·v.</summary>
    public void MultiplyRemainder(ReadOnlySpan<double> v, Span<double> result)
    {
        Vec.Multiply(v[..Size], units, input);
        result.Clear();
        foreach (Part part in parts)
        {
            Multiply(part);
            Vec.AddScaled(part.Scale, output, result);
        }

        for (int j = 0; j < Size; j++)
            result[j] = units[j] * result[j] - standIn[j] * v[j];
    }

    protected override void BeginScaled(ReadOnlySpan<double> units) =>
        throw new NotSupportedException("A split Hessian has its own units.");

    protected override void EndScaled(ReadOnlySpan<double> units)
    {
    }

    /// <summary>The products of two entries in a row, which bound the entries of the Gram matrix.</summary>
    private static double GramProducts(LinearOperator matrix)
    {
        if (matrix.HasDenseLines)
            return (double)matrix.Rows * matrix.Columns * matrix.Columns;
        var lengths = new double[matrix.Rows];
        foreach (var (row, _, _) in matrix.Entries())
            lengths[row]++;
        return Vec.Dot(lengths, lengths);
    }

    private bool IsSparse(LinearOperator matrix)
    {
        if (matrix.StoredEntries <= EntryLimit || !matrix.HasDenseLines)
            return matrix.StoredEntries <= EntryLimit;
        double limit = EntryLimit, nonzeros = 0;
        foreach (var (_, _, value) in matrix.Entries())
        {
            if (value != 0 && ++nonzeros > limit)
                return false;
        }

        return true;
    }

    /// <summary>Takes the part's diagonal from the output.</summary>
    private void AddPart(Part part)
    {
        parts.Add(part);
        for (int j = 0; j < Size; j++)
        {
            double entry = output[j] > 0 ? output[j] * units[j] * units[j] : 0;
            Stored.AddDiagonal(j, entry);
            standIn[j] += entry;
        }
    }

    private void Multiply(Part part)
    {
        if (part.FirstWeight is int first)
        {
            Span<double> image = rows.AsSpan(0, part.Matrix.Rows);
            part.Matrix.Multiply(input, image);
            Vec.Multiply(image, gramWeights.AsSpan(first, image.Length), image);
            part.Matrix.MultiplyTransposed(image, output);
        }
        else if (part.Symmetric is not null)
        {
            part.Symmetric.Multiply(input, output);
        }
        else
        {
            part.Matrix.Multiply(input, output);
        }
    }

    /// <summary>A multiple of an operator, of the symmetric part of a matrix, or of its weighted Gram matrix.</summary>
    private readonly record struct Part(
        LinearOperator Matrix, double Scale, SymmetricPart? Symmetric = null, int? FirstWeight = null);
}
