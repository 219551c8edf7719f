namespace DcOpt;

/// <summary>A penalty on the norms of groups, each of which is at most a radius.</summary>
internal interface IPenaltyInBalls
{
    IGroupPenalty Penalty { get; }

    double Radius { get; }
}
