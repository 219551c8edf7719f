namespace DcOpt;

/// <summary>An inner solver that solves for the multipliers, so that its work need not grow with penalties.</summary>
internal interface IStiffnessTolerant
{
    /// <summary>The factor by which all penalties may rise after the last solve; 1 if that was too hard.</summary>
    double PenaltyGrowth { get; }
}
