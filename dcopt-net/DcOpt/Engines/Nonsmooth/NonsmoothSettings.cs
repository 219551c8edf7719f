namespace DcOpt;

/// <summary>
/// The tuning of <see cref="NonsmoothBfgs"/> and its parts. Distances are shares of the lengths of
/// <see cref="SampleScales"/>, and gains are multiples of the error that a certificate allows.
/// </summary>
internal static class NonsmoothSettings
{
    /// <summary>The cost of a solve in evaluations, which only ranks the engines.</summary>
    public const double TypicalEvaluations = 1e4;

    /// <summary>Up to this size cutting planes go first, since they mostly need a third of the evaluations.</summary>
    public const int MaxSizeForCuts = 30;

    /// <summary>The same where a term is subtracted, since they take longer steps across its kinks.</summary>
    public const int MaxSizeForDcCuts = 100;

    public static class Search
    {
        /// <summary>
        /// The weak Wolfe conditions: c₁ of the decrease, and c₂, the share of the slope that is left.
        /// </summary>
        public const double SufficientDecrease = 1e-4, SlopeShare = 0.3;

        public const int MaxTrials = 60;

        /// <summary>A step that is too short grows by this factor.</summary>
        public const double Growth = 3;

        /// <summary>
        /// A trial goes this multiple of the way to the likely kink, within these shares of the bracket.
        /// </summary>
        public const double BeyondKink = 1.2, LeastShare = 0.1, MostShare = 0.7;
    }

    public static class Descent
    {
        /// <summary>The first trial of a new matrix moves x by this share of its size.</summary>
        public const double FirstMove = 0.1;

        /// <summary>
        /// A whole matrix starts this much larger than that move asks: in the first round, and in later ones. It soon
        /// shrinks across kinks, but is slow to grow along them.
        /// </summary>
        public const double FirstBoldness = 1e3, LaterBoldness = 1e6;

        /// <summary>The same for the diagonal under many pairs, which are too few to shrink all of it.</summary>
        public const double BoldnessOfPairs = 10;

        /// <summary>The steps of those pairs hold at most so many entries, within these numbers of pairs.</summary>
        public const int MaxEntriesOfPairs = 3_000_000, LeastPairs = 20, MostPairs = 500;

        /// <summary>A search starts at this multiple of the last length.</summary>
        public const double LengthGrowth = 2;

        /// <summary>The largest size that starts with the whole matrix, and the largest that may turn to it.</summary>
        public const int MaxSizeDenseFirst = 300, MaxSizeDense = 3000;

        /// <summary>The steps in a window: a base, and one more for so many entries, up to a limit.</summary>
        public const int BaseWindow = 10, EntriesPerWindowStep = 4, MostWindow = 500;

        /// <summary>
        /// A window must gain this times the squared size, up to a limit: small problems can afford spare digits.
        /// </summary>
        public const double GainSharePerSquare = 1e-7, MostGainShare = 0.1;

        /// <summary>That share is multiplied by this after each round without a certificate.</summary>
        public const double GainTightening = 1e-2;

        /// <summary>A slow first round ends after so many windows. Each later round may take as many more.</summary>
        public const int WindowsInLongRound = 60;

        /// <summary>Where only a short memory is left, a slow round stalls after so many steps.</summary>
        public const int MaxSlowSteps = 8000;

        /// <summary>The rate is linear while two windows gain at most this share of the two before.</summary>
        public const double LinearRate = 0.4;

        /// <summary>Scales hold within this distance, and slopes are probed at it, so many times.</summary>
        public const double Nearby = 1e-2;

        /// <inheritdoc cref="Nearby"/>
        public const int UnitProbes = 3;

        /// <summary>The rounds before a lenient certificate is tried, the most without a gain, and the most.</summary>
        public const int StrictRounds = 3, MaxIdleRounds = 4, MaxRounds = 12;
    }

    public static class Sampling
    {
        /// <summary>
        /// The samples hold at most so many entries of gradients, but there is room for so many samples.
        /// </summary>
        public const int MaxEntries = 8_000_000, LeastCapacity = 20;

        /// <summary>A squared pivot counts as at least this share of its diagonal entry.</summary>
        public const double LeastPivot = 1e-15;

        /// <summary>
        /// As shares of the certificate's radius: the first sample, the farthest, and the farthest kept.
        /// </summary>
        public const double FirstShare = 0.03, WidestShare = 0.3, KeptShare = 0.8;

        /// <summary>
        /// The sampler has failed if it must come nearer than this: with gradients, and with differences.
        /// </summary>
        public const double LeastRadius = 1e-14, LeastRadiusOfDifferences = 1e-6;

        /// <summary>The radius changes by the first factor after a useless sample, and else by the second.</summary>
        public const double Shrinkage = 4, Drift = 1.4;

        /// <summary>The share of the allowed error that a sample is not charged for.</summary>
        public const double FreeError = 0.25;

        /// <summary>The samples are offered when they meet this share of what the certificate allows.</summary>
        public const double Margin = 0.5;

        /// <summary>
        /// A sample is useful if it predicts less than this share of the decrease that the others do.
        /// </summary>
        public const double UsefulShare = 0.9;

        /// <summary>After this gain the point was no minimum, and quasi-Newton steps resume.</summary>
        public const double ClearDescent = 10;

        /// <summary>The most times that a step down is lengthened.</summary>
        public const int MaxExtensions = 12;

        /// <summary>The samples without progress that amount to failure: a base, and more for each one held.</summary>
        public const int Patience = 40, PatiencePerSample = 2;

        /// <summary>Progress is a fall of the mean gradient to this share.</summary>
        public const double Progress = 0.7;

        /// <summary>
        /// The samples in one iteration; and for so many that are held, one more goes without review.
        /// </summary>
        public const int SamplesPerStep = 8, SamplesPerSkip = 8;

        /// <summary>
        /// A mean below this share of the tolerance no longer lengthens the step for each unit of it.
        /// </summary>
        public const double Negligible = 0.1;

        /// <summary>A sample from differences lies this share of the radius aside, at random.</summary>
        public const double Scatter = 0.1;

        /// <summary>It must hold at this multiple of the shift that the certificate will use.</summary>
        public const double Shifts = 3;

        /// <summary>The distances, tried in turn, within which an entry is put on its bound or on zero.</summary>
        public static ReadOnlySpan<double> SnapShares => [1e-5, 1e-7, 1e-9];
    }

    public static class Escape
    {
        /// <summary>
        /// A descent starts this far from the best point. Each pair of escapes goes further by a factor.
        /// </summary>
        public const double FirstJitter = 1e-4, Growth = 10;

        /// <summary>Rounds that start afresh take so many of those distances in turn.</summary>
        public const int Distances = 4;

        /// <summary>
        /// A ridge shows in a value below a tangent by this share of the slopes, within this distance.
        /// </summary>
        public const double RidgeShare = 0.1, RidgeDistance = 1e-3;

        /// <summary>The escapes in a row that must fail: more up to a size where they are cheap.</summary>
        public const int SmallSize = 30, TriesIfSmall = 6, Tries = 2;
    }

    public static class Price
    {
        /// <summary>The first price, as a multiple of the objective's change over the row's; and its factor.</summary>
        public const double First = 3, Growth = 10;

        public const int MaxRises = 12, MaxFalls = 6;

        /// <summary>Prices fall after a slow descent of so many steps: a base, and more for each entry.</summary>
        public const int SlowSteps = 60, SlowStepsPerEntry = 10;

        /// <summary>A price rises while its violation exceeds this share of what the certificate allows.</summary>
        public const double ViolationShare = 0.5;

        /// <summary>
        /// A point that violates a row by more than this share of its scale has left the constraints.
        /// </summary>
        public const double OffConstraints = 1e-3;

        /// <summary>A violation of so many tolerances at the highest prices is a sign of infeasibility.</summary>
        public const double ClearViolation = 10;
    }
}
