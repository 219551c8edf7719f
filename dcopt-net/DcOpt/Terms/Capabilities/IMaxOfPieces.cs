namespace DcOpt;

/// <summary>A maximum of smooth pieces, which can offer a choice of slopes at a kink.</summary>
internal interface IMaxOfPieces
{
    /// <summary>
    /// Whether <see cref="ChoosePiece"/> answers truly whatever prox the judge's step takes. A choice among a ball
    /// of pieces does so only for soft thresholding within a cone.
    /// </summary>
    bool SuitsAnyProx => false;

    /// <summary>
    /// Writes the slope at x of the piece that the judge prefers among those within eta of the maximum.
    /// Returns whether no piece was overlooked.
    /// </summary>
    bool ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope);
}

internal static partial class TermCapabilities
{
    /// <summary>The preferred piece of a term. One that knows no pieces gives its gradient or a subgradient.</summary>
    public static bool ChoosePiece(
        this Term term, ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        if (term is IMaxOfPieces maximum)
            return maximum.ChoosePiece(x, eta, judge, slope);
        term.Gradient(x, slope);
        return term.Is(Traits.Differentiable);
    }
}
