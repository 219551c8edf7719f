using static DcOpt.CompletionSettings;

namespace DcOpt;

/// <summary>
/// Minimises a distance over the entries seen plus a spectral term, in memory for those entries and the factors.
/// Alternating least squares with momentum moves the subspaces (Hastie, Mazumder, Lee and Zadeh 2015), and between its
/// sweeps a proximal step on the singular values finds the rank. A cold start is held by a ridge that fades, which
/// keeps the first factors from fitting the sampling pattern.
/// </summary>
internal sealed class FactoredCompletion
{
    private readonly SeenGradient gradient;
    private readonly SpectralProfile profile;
    private readonly RankStep rankStep;
    private readonly AlternatingStep alternatingStep;
    private double firstRidge, ridge, value, markedValue, markedResidual;
    private int sweeps, markedSweep, sinceRestart, sinceRankChange;
    private bool isCold;

    public FactoredCompletion(SeenEntries seen, SpectralProfile profile, Tolerance tolerance)
    {
        this.profile = profile;
        gradient = new(seen);
        X = new(seen.Rows, seen.Columns);
        var rows = new RowFits(seen);
        rankStep = new(gradient, rows, profile, X);
        alternatingStep = new(rows, new RowFits(gradient.ByColumns.Seen), profile, X);
        Certifier = new(gradient.Twin(), profile, tolerance);
    }

    /// <summary>The iterate. Its values are in decreasing order after each sweep.</summary>
    public Factors X { get; }

    public FactoredCertifier Certifier { get; }

    /// <summary>Whether no jump in the rank is pending, which a certificate would not see.</summary>
    public bool IsRankSteady => sinceRankChange >= SteadySweeps && (ridge == 0 || profile.IsConvex);

    /// <summary>The multiply-adds of one pass over the entries, of which a sweep makes some thirty.</summary>
    public long Work => gradient.ByRows.Seen.WorkFor(X.Rank);

    /// <summary>Whether many sweeps have brought no progress.</summary>
    public bool IsStuck => sweeps - markedSweep > SweepsToHalve;

    /// <summary>Starts from these factors, or else from whatever has been written to <see cref="X"/>.</summary>
    public void Start(LowRankMatrix? start = null)
    {
        if (start is not null)
            alternatingStep.Load(start);
        rankStep.Clear();
        isCold = X.Rank == 0;
        ridge = 0;
        sweeps = markedSweep = sinceRestart = sinceRankChange = 0;
        markedValue = markedResidual = double.PositiveInfinity;
        gradient.Update(X);
    }

    public void Sweep()
    {
        int rank = X.Rank;
        rankStep.Search();
        ridge = isCold ? NextRidge() : 0;
        rankStep.Take(ridge);
        sinceRankChange = X.Rank == rank ? sinceRankChange + 1 : 0;
        alternatingStep.Take(sinceRestart / (sinceRestart + MomentumDelay), ridge);
        gradient.Update(X);
        value = gradient.Loss + profile.Value(X.Values);
        bool isRidged = X.Rank > 0 && ridge > profile.Slope(X.Values[0]);
        sinceRestart = value <= rankStep.Value * (1 + ValueRounding) && !isRidged ? sinceRestart + 1 : 0;
        sweeps++;
    }

    /// <summary>The certificate of the iterate. What it finds outside the factors joins the candidates.</summary>
    public Certificate Certify()
    {
        Certificate certificate = Certifier.Evaluate(X);
        rankStep.Candidates.Suggest(Certifier.Witness);
        if (certificate.Optimality < markedResidual / 2 || value < markedValue * (1 - LeastGain))
        {
            markedResidual = Math.Min(markedResidual, certificate.Optimality);
            markedValue = value;
            markedSweep = sweeps;
        }

        return certificate;
    }

    private double NextRidge()
    {
        if (sweeps == 0)
            return firstRidge = FirstRidge * Vec.MaxAbs(rankStep.Candidates.Slopes);
        double unknowns = X.Rank * ((double)X.Rows + X.Columns);
        double next = ridge * Math.Clamp(unknowns / gradient.ByRows.Seen.Count, QuickestRidgeFall, SlowestRidgeFall);
        return next > LastRidge * firstRidge ? next : 0;
    }
}
