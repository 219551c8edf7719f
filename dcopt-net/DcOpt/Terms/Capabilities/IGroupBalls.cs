namespace DcOpt;

/// <summary>A set that bounds the Euclidean norm of each group.</summary>
internal interface IGroupBalls
{
    Groups Groups { get; }

    double Radius { get; }
}
