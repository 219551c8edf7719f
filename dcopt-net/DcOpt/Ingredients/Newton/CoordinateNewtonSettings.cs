namespace DcOpt;

/// <summary>
/// The tuning of <see cref="CoordinateNewton"/> and its models. Costs are in sweeps. The excess of a sweep is its
/// largest move, as a multiple of what is allowed.
/// </summary>
internal static class CoordinateNewtonSettings
{
    /// <summary>The most rounds, each of some sweeps and a Newton step.</summary>
    public const int MaxRounds = 300;

    /// <summary>The rounds without progress that end a solve.</summary>
    public const int StallRounds = 12;

    /// <summary>The sweeps of a rough solve.</summary>
    public const int RoughSweeps = 6;

    /// <summary>A Newton step comes at the latest when the sweeps have cost this many times as much.</summary>
    public const int MaxSweepsPerCost = 4;

    /// <summary>A Newton step that costs no more than this comes at once, if the excess is large.</summary>
    public const int CheapNewtonCost = 5;

    /// <summary>An excess above this is large.</summary>
    public const int LargeExcess = 100;

    /// <summary>The rate of convergence is judged after so many sweeps at the earliest.</summary>
    public const int LeastSweepsForRate = 2;

    /// <summary>Nor is it judged before the sweeps have cost a Newton step over this.</summary>
    public const int CostPerSweepForRate = 2;

    /// <summary>A relative move below this is rounding.</summary>
    public const double RoundingMove = 4 * Vec.Epsilon;

    /// <summary>For a separable penalty.</summary>
    public static class Scalar
    {
        /// <summary>A free coordinate skips a move with less excess than this, which would read a whole row.</summary>
        public const double NegligibleExcess = 1e-3;

        /// <summary>A prox step is a jump if it is longer than so many gradient steps.</summary>
        public const double JumpOverGradientStep = 100;

        /// <summary>It must also exceed that by this share of the coordinate, which rounding cannot.</summary>
        public const double JumpShareOfPoint = 1e-9;

        /// <summary>The new factorisations that one Newton step may ask for after meeting kinks.</summary>
        public const int MaxRefactorings = 8;

        /// <summary>The same for new iterative solves, which reuse nothing.</summary>
        public const int MaxIterativeRestarts = 1;

        /// <summary>The most lengths tried for one step.</summary>
        public const int MaxTrials = 10;

        /// <summary>After so many cuts, the step goes only as far as the first kink.</summary>
        public const int MaxCutsBeyondKink = 3;

        /// <summary>What a failed trial beyond the first kink divides the length by.</summary>
        public const double DivisorBeyondKink = 3;

        /// <summary>What any other failed trial divides it by.</summary>
        public const double DivisorBeforeKink = 4;

        /// <summary>A first kink nearer than this is gone to at once.</summary>
        public const double NearKink = 1e-6;

        /// <summary>A step to a kink is longer by this share, so that rounding cannot leave it short.</summary>
        public const double Overshoot = 1e-12;
    }

    /// <summary>For a penalty on group norms.</summary>
    public static class Group
    {
        /// <summary>A block's step is halved while its curvature is so many times that assumed.</summary>
        public const double CurvatureSlack = 1.5;

        /// <summary>What a failed trial of a Newton step divides the length by.</summary>
        public const double Divisor = 3;

        /// <summary>The step is given up at this length.</summary>
        public const double ShortestStep = 1e-9;
    }

    /// <summary>For <see cref="GramModel"/>.</summary>
    public static class Direct
    {
        /// <summary>The share of the diagonal that is added to it at first.</summary>
        public const double InitialRidge = 1e-13;

        /// <summary>What a failed factorisation multiplies that share by.</summary>
        public const double RidgeGrowth = 1e3;

        /// <summary>A failure with a larger share than this is final.</summary>
        public const double MaxRidge = 1e-9;

        /// <summary>The negative pivots that a concave penalty may cause before its concavity is dropped.</summary>
        public const int MaxReflections = 8;

        /// <summary>The cost of a Newton step whose factor is known.</summary>
        public const int SolveCost = 2;

        /// <summary>A factorisation of order n takes as long as n³ over this multiply-adds of a sweep.</summary>
        public const double FactorSpeed = 16;

        /// <summary>Removing one row of a factor is cheap, and one more for every so many that it has.</summary>
        public const int RowsPerCheapDrop = 24;
    }

    /// <summary>For <see cref="ColumnModel"/>.</summary>
    public static class Iterative
    {
        /// <summary>The cost of a Newton step.</summary>
        public const int SolveCost = 16;

        /// <summary>The factor by which conjugate gradients reduce the residual.</summary>
        public const double Reduction = 1e-3;

        /// <summary>The most iterations in the first solve, whose face is likely to change.</summary>
        public const int FirstIterations = 15;

        /// <summary>Each later solve may take so many more than the last.</summary>
        public const int MoreIterationsPerSolve = 5;

        /// <summary>The share of the diagonal that is added to it, for dependent columns.</summary>
        public const double Ridge = 1e-12;
    }
}
