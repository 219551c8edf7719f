namespace DcOpt;

/// <summary>The Newton matrix of a <see cref="GramModel"/> on a face, for an <see cref="IKktSolver"/>.</summary>
internal sealed class GramFace : ISubmatrix
{
    private Face face = null!;
    private double[] diagonal = [];

    public SquareMatrix Whole { get; private set; } = null!;

    public double Scale { get; private set; }

    public bool HasBlocks { get; private set; }

    public int Size => face.Count;

    public ReadOnlySpan<int> Chosen => face.Coordinates;

    public ReadOnlySpan<double> PlainDiagonal => diagonal.AsSpan(0, Size);

    public void SetModel(SquareMatrix gram, double scale)
    {
        (Whole, Scale) = (gram, scale);
        Vec.Grow(ref diagonal, gram.Size);
    }

    /// <param name="newFace">The face.</param>
    /// <param name="modelDiagonal">The diagonal of the whole model.</param>
    /// <param name="ridge">The share of that diagonal to add to it.</param>
    public void SetFace(Face newFace, ReadOnlySpan<double> modelDiagonal, double ridge)
    {
        face = newFace;
        HasBlocks = face.HasBlocks;
        ReadOnlySpan<int> chosen = Chosen;
        for (int a = 0; a < chosen.Length; a++)
            diagonal[a] = modelDiagonal[chosen[a]] * (1 + ridge) + face.Curvatures[a];
    }

    public void AddBlocksTo(SquareMatrix lower) => face.AddBlocksTo(lower);

    public void CopyDiagonal(Span<double> target)
    {
        for (int a = 0; a < Size; a++)
            target[a] = diagonal[a] + face.BlockDiagonal(a);
    }

    public void CopyLowerTriangle(SquareMatrix target)
    {
        for (int a = 0; a < Size; a++)
        {
            for (int b = 0; b <= a; b++)
                target[a, b] = PlainEntry(a, b);
        }

        AddBlocksTo(target);
    }

    public void Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        for (int a = 0; a < Size; a++)
        {
            // The face's own product brings its curvatures back.
            result[a] = -face.Curvatures[a] * v[a];
            for (int b = 0; b < Size; b++)
                result[a] += PlainEntry(a, b) * v[b];
        }

        face.AddProduct(v, result);
    }

    private double PlainEntry(int a, int b) => a == b ? diagonal[a] : Scale * Whole[Chosen[a], Chosen[b]];
}
