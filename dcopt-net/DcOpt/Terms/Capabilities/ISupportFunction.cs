namespace DcOpt;

/// <summary>
/// A convex set over which linear functions can be maximised, so that <see cref="Support"/> takes it.
/// </summary>
internal interface ISupportFunction
{
    /// <summary>Whether the set is bounded, as the other members need. Binding may show that it is not.</summary>
    bool IsBounded => true;

    /// <summary>Writes a point y of the set with the largest cᵀy.</summary>
    void Maximise(ReadOnlySpan<double> c, Span<double> y);

    /// <summary>
    /// <see cref="IMaxOfPieces.ChoosePiece"/> for the support function, whose slopes are the points of the set.
    /// On entry y maximises xᵀy. Without mixtures only extreme points are candidates.
    /// </summary>
    bool ChoosePoint(ReadOnlySpan<double> x, double eta, PieceJudge judge, bool mixtures, Span<double> y);
}
