namespace DcOpt;

/// <summary>The tuning of <see cref="WorkingSet"/> and its parts. A pass is one product with all of A.</summary>
internal static class WorkingSetSettings
{
    /// <summary>The passes over A in a typical solve.</summary>
    public const double TypicalPasses = 20;

    /// <summary>The iterations without progress that amount to a stall.</summary>
    public const int StallIterations = 6;

    /// <summary>Later rounds are solved in full: on ill-conditioned data rough ones may never settle.</summary>
    public const int MaxRoughRounds = 12;

    /// <summary>The relative length of the prox-gradient step that measures the residual.</summary>
    public const double ResidualStep = 1e-4;

    /// <summary>Which coordinates enter the set. A violator is one outside it that would move.</summary>
    public static class Entering
    {
        /// <summary>A batch is this times √n columns, whose Gram matrix costs about one pass.</summary>
        public const double BatchPerRootOfSize = 2.5;

        /// <summary>The smallest batch.</summary>
        public const int LeastBatch = 32;

        /// <summary>A problem of at most so many batches takes all its columns at once.</summary>
        public const int BatchesTakenWhole = 2;

        /// <summary>A round adds so many columns beyond those that its <see cref="GrowthRule"/> asks for.</summary>
        public const int Extra = 8;

        /// <summary>A round has room for at least so many groups, however large they are.</summary>
        public const int LeastRoom = 2;

        /// <summary>The growth in a round of one solve.</summary>
        public static readonly GrowthRule InSolve = new(PerViolator: 1.5, PerNonzero: 0.02);

        /// <summary>The growth ahead of several points of a path.</summary>
        public static readonly GrowthRule AheadOfPath = new(PerViolator: 2, PerNonzero: 0.02);

        /// <summary>The same for a penalty whose prox jumps.</summary>
        public static readonly GrowthRule AheadOfJumps = new(PerViolator: 4, PerNonzero: 0.02);

        /// <summary>The same where columns are cheap: after a jump, some are wanted that no gradient showed.</summary>
        public static readonly GrowthRule AheadOfJumpsWidely = new(PerViolator: 4, PerNonzero: 0.3);
    }

    /// <summary>Which idle members leave the set.</summary>
    public static class Leaving
    {
        /// <summary>The idle members that stay are a batch over this, plus a share of the nonzeros.</summary>
        public const int BatchDivisor = 4;

        /// <summary>That share is the nonzeros over this.</summary>
        public const int SupportDivisor = 8;

        /// <summary>Fewer stay while there is a reserve, from which a dropped column comes back cheaply.</summary>
        public const int BatchDivisorWithReserve = 8;

        /// <summary>The divisor of the nonzeros while there is a reserve.</summary>
        public const int SupportDivisorWithReserve = 32;

        /// <summary>So many times more may gather before any leave, if their Gram matrix is known and lasts.</summary>
        public const int SlackWhileKnown = 3;
    }

    /// <summary>The likely columns that late rounds read in place of all of A.</summary>
    public static class Reserve
    {
        /// <summary>The stored entries below which a pass is too quick to be worth saving.</summary>
        public const long LeastEntries = 1 << 20;

        /// <summary>The rounds on a reserve between two passes.</summary>
        public const int MaxRounds = 8;

        /// <summary>With so few violators no more rounds are expected, and no reserve is chosen.</summary>
        public const int FewViolators = 8;

        /// <summary>Nor is one with more violators than n over this, since it would miss too many.</summary>
        public const int ManyViolatorsDivisor = 12;

        /// <summary>A reserve holds n over this outsiders, and some more for each violator.</summary>
        public const int SizeDivisor = 8;

        /// <summary>How many more.</summary>
        public const int PerViolator = 3;

        /// <summary>It holds at most n over this outsiders.</summary>
        public const int MaxSizeDivisor = 3;
    }

    /// <summary>How well the problem on the set is solved.</summary>
    public static class Accuracy
    {
        /// <summary>The share of the certificate's tolerance that is aimed at first.</summary>
        public const double InitialShare = 0.5;

        /// <summary>Each failed certificate divides that share by this.</summary>
        public const double Tightening = 4;

        /// <summary>The share falls no lower than this.</summary>
        public const double LeastShare = 1e-6;

        /// <summary>A further share for the points of a path, which should pass with no more steps.</summary>
        public const double LookaheadShare = 0.5;

        /// <summary>A rough solve may leave this share of the worst violation that has entered.</summary>
        public const double RoughShareOfEntered = 0.05;

        /// <summary>Or this share of the worst one that found no room, if that is more.</summary>
        public const double RoughShareOfLeftOut = 0.1;

        /// <summary>So many newcomers, plus a share of the nonzeros, are few enough for a full solve.</summary>
        public const int FewNewcomers = 4;

        /// <summary>That share is the nonzeros over this.</summary>
        public const int FewNewcomersDivisor = 25;

        /// <summary>The share of the wanted residual that a model may leave.</summary>
        public const double ModelShare = 0.3;

        /// <summary>An inexact model may leave this share of the largest residual, or of a smaller gradient.</summary>
        public const double ForcingTerm = 0.03;

        /// <summary>The share of the largest residual that is added to an entry's gradient for that.</summary>
        public const double ForcingFloor = 0.01;

        /// <summary>The relative rounding error of a gradient, below which no residual is asked for.</summary>
        public const double Rounding = 4 * Vec.Epsilon;

        /// <summary>Keeps an allowed residual positive, since moves are divided by it.</summary>
        public const double LeastAllowed = 1e-300;

        /// <summary>The predictions count as at least this share of √(2·loss), so that x = 0 has a scale.</summary>
        public const double ShareOfMisfit = 1e-3;

        /// <summary>This share of the curvature always counts, or a loss with no minimiser never converges.</summary>
        public const double LeastSaturation = 1e-4;
    }

    /// <summary>The Newton steps on the set.</summary>
    public static class Newton
    {
        /// <summary>The most models in a full solve.</summary>
        public const int MaxModels = 60;

        /// <summary>The most in a rough solve of a loss that is not quadratic.</summary>
        public const int MaxRoughModels = 3;

        /// <summary>The damping that every inexact model has.</summary>
        public const double BaseDamping = 1e-14;

        /// <summary>A point or a step of this size has diverged.</summary>
        public const double Divergence = 1e50;

        /// <summary>How often g is linearised within one model of a remote loss.</summary>
        public const int MaxLinearisations = 200;

        /// <summary>A trial costs one evaluation of the rows, so many are affordable.</summary>
        public static readonly Backtracking LocalBacktracking = new(Divisor: 3, Shortest: 1e-3);

        /// <summary>The first cut of a step leaves the damping alone.</summary>
        public static readonly DampingRule LocalDamping = new()
        {
            ShortStep = 0.3,
            AfterShortStep = new(Factor: 10, AtLeast: 1e-4),
            AfterFailure = new(Factor: 30, AtLeast: 1e-3, AtMost: 1e8),
        };

        /// <summary>A trial costs a round of communication, so after a few the model is damped instead.</summary>
        public static readonly Backtracking RemoteBacktracking = new(Divisor: 4, Shortest: 0.01);

        /// <summary>Any cut of a step raises the damping.</summary>
        public static readonly DampingRule RemoteDamping = new()
        {
            ShortStep = 1,
            AfterShortStep = new(Factor: 3, AtLeast: 1e-4),
            AfterFailure = new(Factor: 100, AtLeast: 1e-2, AtMost: 1e8),
        };
    }

    /// <summary>When a model holds the Gram matrix of the set, and what that costs.</summary>
    public static class Gram
    {
        /// <summary>The largest order at which it is formed.</summary>
        public const int MaxOrder = 2500;

        /// <summary>The largest order at which it is formed anew for each model.</summary>
        public const int MaxChangingOrder = 500;

        /// <summary>The largest order at which it is fetched from a remote loss.</summary>
        public const int MaxRemoteOrder = 2000;

        /// <summary>Up to this order a full solve always uses it.</summary>
        public const int SmallOrder = 200;

        /// <summary>Up to this order a rough solve does too.</summary>
        public const int SmallRoughOrder = 100;

        /// <summary>The most new rows of it that a rough solve computes.</summary>
        public const int MaxRoughRows = 100;

        /// <summary>In a full solve it may have so many times the entries of the columns.</summary>
        public const int MaxGrowth = 6;

        /// <summary>The cost of the factorisations in a solve over the order cubed, in entries of A read.</summary>
        public const double FactorCost = 0.25;

        /// <summary>The cost of a new row in a solve that forms it often, for each entry of the columns.</summary>
        public const double ChangingRowCost = 0.5;

        /// <summary>A solve is cheap if it costs less than so many passes.</summary>
        public const double CheapPasses = 3;

        /// <summary>A further cost that is too small to matter, in entries of A read.</summary>
        public const double CheapEntries = 1e6;
    }
}

/// <summary>How many coordinates a round adds to a working set.</summary>
/// <param name="PerViolator">For each one outside the set that would move.</param>
/// <param name="PerNonzero">For each nonzero of the iterate.</param>
internal readonly record struct GrowthRule(double PerViolator, double PerNonzero);
