namespace DcOpt;

/// <summary>
/// When a move that tries starts at random gives up: after so many failures in a row, or sooner if its first trials
/// all come back to the value in hand, since then there may be no other basin.
/// </summary>
internal sealed class Patience(LocalSearch search, int maxFailures)
{
    /// <summary>So many returns, and nothing else, end the move.</summary>
    private const int MaxReturns = 4;

    /// <summary>A trial has returned if it is within this share of the way from where it began.</summary>
    private const double ReturnShare = 1e-5;

    private int returns;

    /// <summary>Whether a trial, or the move, has shown that there is more than one basin.</summary>
    public bool ExpectsOtherBasins { get; set; }

    /// <summary>The failures since the last gain.</summary>
    public int Failures { get; private set; }

    public bool Lasts =>
        Failures < maxFailures && (ExpectsOtherBasins || returns < MaxReturns) && !search.Budget.IsSpent;

    /// <summary>Solves from a point, and says whether that has gained.</summary>
    public bool Try(double[] x)
    {
        double held = search.Value, rise = Math.Abs(search.Trials.Measure(x).Value - held);
        Outcome end = search.Trials.Solve(x);
        double allowed = ReturnShare * Math.Max(rise, search.Problem.IsConstrained ? Math.Abs(held) : 0);
        bool hasReturned = Math.Abs(end.Certificate.Objective - held) <= allowed;
        returns += hasReturned ? 1 : 0;
        ExpectsOtherBasins |= !hasReturned;
        bool hasGained = search.Offer(end);
        Failures = hasGained ? 0 : Failures + 1;
        return hasGained;
    }
}
