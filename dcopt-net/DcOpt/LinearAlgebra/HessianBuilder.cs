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

    public void Clear() => Matrix.Data.AsSpan().Clear();

    /// <summary>Adds scale·½(Q + Qᵀ).</summary>
    public void Add(SymmetricPart quadratic, double scale) => ((StoredMatrix)quadratic.Matrix).AddSymmetricPart(scale, quadratic.IsSymmetric, Matrix);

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
}
