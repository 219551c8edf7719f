namespace DcOpt;

/// <summary>The tuning of <see cref="AugmentedLagrangian"/> and its parts. Penalties are dimensionless.</summary>
internal static class MultiplierSettings
{
    /// <summary>The evaluations of a typical solve.</summary>
    public const double TypicalEvaluations = 3000;

    /// <summary>The penalty parameters.</summary>
    public static class Penalty
    {
        /// <summary>The first penalty of a set, of a convex term, and of a nonconvex one.</summary>
        public const double FirstOfSet = 5, FirstOfConvex = 4, FirstOfNonconvex = 10;

        /// <summary>The first penalty of affine rows, and of curved ones, that the inner solver takes whole.</summary>
        public const double FirstOfWholeAffine = 1e5, FirstOfWholeCurved = 100;

        public const double Max = 1e14;

        /// <summary>A subproblem like the last starts with at most this, which only the last digits needed.</summary>
        public const double MaxCarriedOver = 300;

        /// <summary>The most that a sparsity limit keeps once its support is fixed.</summary>
        public const double MaxOnSupport = 20;

        /// <summary>A gap must fall to this share in each step, or its penalty grows.</summary>
        public const double RequiredDecrease = 0.1, RequiredDecreaseIfStiffnessCosts = 0.35;

        /// <summary>The same where the inner solver tolerates stiffness.</summary>
        public const double RequiredDecreaseIfStiffnessIsFree = 0.01;

        /// <summary>The factor of that growth.</summary>
        public const double Growth = 10, GrowthIfStiffnessCosts = 4, GrowthWhenStagnant = 30, LeastGrowth = 2;

        /// <summary>A gap below this share of the largest leaves its penalty alone.</summary>
        public const double NegligibleShare = 0.01;

        /// <summary>A gap below this share of x is rounding.</summary>
        public const double RoundingOfGap = 1e-13;

        /// <summary>
        /// When stiffness stalls the inner solver, penalties fall by this factor, and to no less than it.
        /// </summary>
        public const double Relaxation = 10;
    }

    /// <summary>The weight of the proximal term, as a share of the objective's curvature.</summary>
    public static class Damping
    {
        public const double First = 1e-4;

        /// <summary>It falls by this factor in each step, and rises by it when a subproblem diverges.</summary>
        public const double Factor = 10;

        public const double LeastAfterDivergence = 0.1;
    }

    /// <summary>The inner solves.</summary>
    public static class Inner
    {
        public const int MaxSteps = 3000;

        /// <summary>A pattern shows early, so where one can finish the solve the limit starts low and rises.</summary>
        public const int FirstStepsForPattern = 40, MoreStepsForPattern = 10;

        /// <summary>The target is this share of the first residual, and later of the multipliers' move.</summary>
        public const double ForcingTerm = 0.03;

        /// <summary>The target falls by at least this factor in each step, but to no less than the share.</summary>
        public const double LeastFall = 3, LeastShareKept = 1e-3;

        /// <summary>No solve needs more accuracy than this share of what the caller or the certificate asks.</summary>
        public const double ShareOfWanted = 0.3;

        /// <summary>
        /// For a solve within another method: the least target, and the residual that is as good as zero.
        /// </summary>
        public const double LeastTarget = 1e-12, NegligibleResidual = 1e-11;

        /// <summary>A solve that ends with this many times its first residual has run away.</summary>
        public const double RunawayResidual = 1e6;
    }

    /// <summary>When the scales of the penalties are measured again.</summary>
    public static class Scaling
    {
        /// <summary>After so many steps they stay, so that the penalties settle.</summary>
        public const int MaxSteps = 40;

        /// <summary>x has moved by this share of itself, or f has fallen by this factor.</summary>
        public const double Move = 0.1, Fall = 100;

        /// <summary>The method starts afresh once the curvature is this share of what it was at the start.</summary>
        public const double Collapse = 1e-8;
    }

    /// <summary>When the method counts as stalled.</summary>
    public static class Stall
    {
        /// <summary>The steps without progress.</summary>
        public const int Patience = 25;

        /// <summary>So many stalled inner solves count as a stall too; fewer once the gaps pass.</summary>
        public const int InnerStalls = 8, InnerStallsIfFeasible = 2;

        /// <summary>If the lenient certificate then fails, the method goes on, so many times in a run.</summary>
        public const int MaxRecoveries = 12;
    }

    /// <summary>Infeasible and unbounded problems.</summary>
    public static class Failure
    {
        /// <summary>A step that leaves more than this share of the violation is stagnant.</summary>
        public const double StagnantShare = 0.9;

        /// <summary>The stagnant steps in a row that raise suspicion.</summary>
        public const int StagnantSteps = 2;

        /// <summary>Multipliers dwarf the objective at this many times its gradient.</summary>
        public const double DwarfingMultiplier = 1e7;

        /// <summary>A violation below this share of x, or of its row's scale, proves nothing.</summary>
        public const double LeastViolation = 1e-9;

        /// <summary>Iterates that run off within this share of the rows' scales do so along the constraints.</summary>
        public const double FeasibleRay = 1e-6;

        /// <summary>
        /// The random restarts before a nonconvex problem counts as infeasible, and their least radius.
        /// </summary>
        public const int MaxRestarts = 2;
        public const double LeastRestartRadius = 0.1;
    }

    /// <summary>Exact zeros, plateaus and supports.</summary>
    public static class Pattern
    {
        /// <summary>They are made exact within this gap, as a share of x.</summary>
        public const double Gap = 1e-6;

        /// <summary>The same for cuts, which vouch only for points within the tolerance of their centre.</summary>
        public const double GapUnderCuts = 3e-8;

        /// <summary>x has collapsed to zero at this share of the largest size that it had.</summary>
        public const double Collapse = 1e-9;

        /// <summary>A support is fixed once the squared distance to the sparsity limit is this share of ‖c‖².</summary>
        public const double NearlySparse = 1e-6;
    }
}
