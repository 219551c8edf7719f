namespace DcOpt;

/// <summary>A symmetric matrix known by its products.</summary>
internal interface ISymmetricOperator
{
    void Multiply(ReadOnlySpan<double> v, Span<double> result);
}

/// <summary>A symmetric matrix that can stand as the H of an <see cref="IKktSolver"/>.</summary>
internal interface ISymmetricMatrix : ISymmetricOperator
{
    int Size { get; }

    /// <summary>The diagonal, which preconditions an iterative solver. Without entries an estimate will do.</summary>
    void CopyDiagonal(Span<double> diagonal);

    /// <summary>Writes the lower triangle for a dense solver. A matrix known only by its products cannot.</summary>
    void CopyLowerTriangle(SquareMatrix target) =>
        throw new NotSupportedException("A matrix known by its products needs an iterative solver.");
}
