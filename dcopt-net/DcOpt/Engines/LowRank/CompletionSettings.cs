namespace DcOpt;

/// <summary>The tuning constants of completion in factors.</summary>
internal static class CompletionSettings
{
    /// <summary>The cost of a typical solve, in evaluations of the dense problem.</summary>
    public const double TypicalEvaluations = 20;

    /// <summary>The most conjugate gradient steps on one row of a factor.</summary>
    public const int RowSteps = 6;

    /// <summary>They end once the row's residual has fallen to this share.</summary>
    public const double RowReduction = 0.1;

    /// <summary>The first ridge of a cold start, as a share of the gradient's largest singular value.</summary>
    public const double FirstRidge = 0.3;

    /// <summary>
    /// In each sweep it is multiplied by the unknowns for each entry seen, within these limits, since scarce entries
    /// need it for longer.
    /// </summary>
    public const double QuickestRidgeFall = 0.1, SlowestRidgeFall = 0.5;

    /// <summary>It ends below this share of the first.</summary>
    public const double LastRidge = 0.01;

    /// <summary>The momentum after k sweeps without a restart is k / (k + this).</summary>
    public const double MomentumDelay = 3;

    /// <summary>The directions that are followed outside the factors: at least so many.</summary>
    public const int LeastCandidates = 8;

    /// <summary>And one for so many units of rank.</summary>
    public const int RankPerCandidate = 2;

    /// <summary>The steps of subspace iteration that they take in each sweep.</summary>
    public const int CandidateSteps = 2;

    /// <summary>
    /// A direction may join only if its slope is this share of the steepest. Others may be its noise.
    /// </summary>
    public const double LeastShareOfSteepest = 0.6;

    /// <summary>A slope below this share of the gradient's norm is rounding.</summary>
    public const double SlopeRounding = 1e-8;

    /// <summary>The step on the singular values is halved at most so often.</summary>
    public const int MaxHalvings = 6;

    /// <summary>A rise of the objective by this share is rounding.</summary>
    public const double ValueRounding = 1e-13;

    /// <summary>A singular value below this share of the largest is rounding.</summary>
    public const double RankRounding = 1e-14;

    /// <summary>The rank must have stood for so many sweeps before a point is offered.</summary>
    public const int SteadySweeps = 2;

    /// <summary>It gives up when the residual has not halved, nor the objective fallen, in so many sweeps.</summary>
    public const int SweepsToHalve = 300;

    /// <summary>A fall of the objective counts for that if it is at least this share.</summary>
    public const double LeastGain = 1e-4;

    /// <summary>Forming and reporting an entry of the dense x costs so much of a sweep's work.</summary>
    public const double WorkToFormAnEntry = 10;

    /// <summary>The most sweeps between two times that it is formed.</summary>
    public const int MaxSweepsPerStep = 10;

    /// <summary>A start is of high rank beyond this share of the order.</summary>
    public const double HighRankShare = 0.5;

    /// <summary>But never up to this rank.</summary>
    public const int AlwaysLowRank = 20;
}
