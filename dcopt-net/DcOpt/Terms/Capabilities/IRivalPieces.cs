namespace DcOpt;

/// <summary>A sum of maxima with one coordinate in each, where at most one other piece is near the top.</summary>
internal interface IRivalPieces
{
    /// <summary>The slope of the second piece at x and its gap, which is infinite if there is none.</summary>
    (double Slope, double Gap) Rival(int j, double x, double slope);
}
