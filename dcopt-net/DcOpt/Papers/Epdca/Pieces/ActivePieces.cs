namespace DcOpt;

/// <summary>
/// The set 𝒜(x, η) of Lu, Zhou and Sun (2019), when it is small enough to list. A piece of a sum takes one piece from
/// each maximum, and is active if their gaps add up to at most η.
/// </summary>
internal sealed class ActivePieces
{
    private readonly int limit;
    private readonly Rating rate;
    private readonly PieceWalk? walk;
    private readonly PieceWalk.Visitor countPiece, ratePiece;
    private readonly double[] best;
    private double bestRating;
    private int count;

    /// <param name="problem">The problem.</param>
    /// <param name="limit">The most pieces to list.</param>
    /// <param name="rate">Rates a piece.</param>
    public ActivePieces(Problem problem, int limit, Rating rate)
    {
        this.limit = limit;
        this.rate = rate;
        walk = limit > 0 ? PieceWalk.OfSubtracted(problem) : null;
        best = new double[walk is null ? 0 : problem.Size];
        countPiece = CountPiece;
        ratePiece = RatePiece;
    }

    /// <summary>Rates a piece by its slope; lower is better.</summary>
    public delegate double Rating(ReadOnlySpan<double> slope);

    /// <summary>Writes the slope of the best active piece; false, with nothing rated, if there are too many.</summary>
    public bool TryChoose(ReadOnlySpan<double> x, double eta, Span<double> xi)
    {
        count = 0;
        if (walk is null || !walk.Walk(x, eta, countPiece) || count == 0)
            return false;
        bestRating = double.PositiveInfinity;
        if (count > 1)
            walk.Walk(x, eta, ratePiece);
        best.CopyTo(xi);
        return true;
    }

    private bool CountPiece(ReadOnlySpan<double> slope, double gap)
    {
        if (count == 0)
            slope.CopyTo(best);
        return ++count <= limit;
    }

    private bool RatePiece(ReadOnlySpan<double> slope, double gap)
    {
        double rating = rate(slope);
        if (rating < bestRating)
        {
            bestRating = rating;
            slope.CopyTo(best);
        }

        return !SolveScope.ShouldStop();
    }
}
