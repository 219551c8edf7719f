namespace DcOpt;

/// <summary>The tuning of <see cref="SparseNewton"/> and its parts.</summary>
internal static class SparseNewtonSettings
{
    /// <summary>The most multiply-adds in an evaluation. The matrices may be copied, and should be sparse.</summary>
    public const double MaxWork = 2e8;

    /// <summary>The most in the smooth terms for each variable. Denser ones would fill any factor.</summary>
    public const double MaxSmoothWork = 200;

    /// <summary>The most entries of the rows, over the number of rows and variables.</summary>
    public const double MaxEntriesPerLine = 30;

    /// <summary>In evaluations: the cost of setting up, of an ordering, and of a step on a positive diagonal.</summary>
    public const double SetUpEvaluations = 30, OrderingEvaluations = 500, DiagonalEvaluations = 5;

    /// <summary>The Newton steps on the dual for each of those that a dense method would take.</summary>
    public const double TypicalDualSteps = 10;

    /// <summary>The models tried at one point before the method stalls.</summary>
    public const int MaxModels = 4;

    /// <summary>The first damping and the least, as shares of the penalties' curvature.</summary>
    public const double FirstDamping = 0.02, LeastDamping = 1e-10;

    /// <summary>The damping falls by this factor after an easy model, and rises by it after a hard one.</summary>
    public const double DampingFactor = 3;

    public const double DampingAfterFailure = 10;

    /// <summary>The Newton steps on the dual of an easy model, of a hard one, and of one that has failed.</summary>
    public const int FewDualSteps = 6, ManyDualSteps = 18, MaxDualSteps = 30;

    /// <summary>A model that takes no more steps than this has hardly changed its active set.</summary>
    public const int FewestDualSteps = 2;

    /// <summary>The growth of the penalties after models of the fewest steps, of few steps, and of more.</summary>
    public const double FastestPenaltyGrowth = 1000, FastPenaltyGrowth = 100, SlowPenaltyGrowth = 10;

    /// <summary>A model also counts as hard if less than this share of its step was taken.</summary>
    public const double ShortStep = 0.1;

    /// <summary>A model is solved once its duality gap is this share of its decrease.</summary>
    public const double GapShare = 0.1;

    /// <summary>The damping falls only if it accounts for this share of the curvature along a step.</summary>
    public const double DampingShare = 0.05;

    /// <summary>The dual's multipliers are tried after a step below the first share of x, or for the second.</summary>
    public const double TinyStep = 1e-7, RoundingStep = 1e-13;

    /// <summary>Steps are extrapolated once one is more than this share of the one before.</summary>
    public const double SlowContraction = 0.3;

    /// <summary>An entry that moves by less than this share of the step may change its piece meanwhile.</summary>
    public const double NegligibleShare = 0.01;

    /// <summary>Krylov steps end when their residual has fallen by this factor, or after so many.</summary>
    public const double KrylovReduction = 0.03;
    public const int MaxKrylovIterations = 300;

    /// <summary>A search on the dual ends at this share of the first derivative, or after so many trials.</summary>
    public const double LineAccuracy = 0.1;
    public const int MaxLineTrials = 60;

    /// <summary>The share of an entry's curvature that the concavity of its penalty may cancel in a model.</summary>
    public const double ShareForConcavity = 0.9;

    /// <summary>A row of a loss has at least this curvature, so that its μ is finite.</summary>
    public const double LeastWeight = 1e-100;

    /// <summary>An indefinite H is shifted by this multiple of its least eigenvalue, known to this accuracy.</summary>
    public const double ConvexityMargin = 1.1, SpectrumAccuracy = 1e-3;
}
