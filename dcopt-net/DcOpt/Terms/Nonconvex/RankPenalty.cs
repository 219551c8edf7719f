namespace DcOpt;

/// <summary>lam times the rank.</summary>
/// <param name="lam">The price of each unit of rank.</param>
public sealed class RankPenalty(double lam) : SingularValueTerm(new L0(lam)), ISublevelSets
{
    private readonly L0 count = new(lam);

    Indicator? ISublevelSets.SublevelSet(double level) =>
        count.CountAllowed(level) is int rank ? new LowRank(rank) : null;
}
