namespace DcOpt;

/// <summary>The constants of <see cref="Admm"/> and <see cref="PrimalDualNewton"/>.</summary>
internal static class SplittingSettings
{
    /// <summary>The cost of a typical solve, in evaluations.</summary>
    public const double TypicalEvaluations = 120;

    /// <summary>Below so many variables dense Newton steps are cheap, and the method of multipliers is surer.</summary>
    public const int LeastSize = 1000;

    /// <summary>The over-relaxation α, between 1 and 2.</summary>
    public const double Relaxation = 1.7;

    /// <summary>When the residuals are measured and the penalty parameter is changed.</summary>
    public static class Checks
    {
        /// <summary>The steps between two are this share of all so far, within the bounds below.</summary>
        public const double Share = 0.25;

        public const int FewestSteps = 3, MostSteps = 20;

        /// <summary>From this size on a certificate costs some fifty steps, so the first checkpoint is later.</summary>
        public const int LargeSize = 30_000, FirstIfLarge = 256;
    }

    /// <summary>The engine's own guess at what the certificate allows.</summary>
    public static class Goal
    {
        /// <summary>The scale of the gradient, as a share of the slopes of the penalties.</summary>
        public const double GradientShare = 0.5;

        /// <summary>The scale of x is at most this multiple of its spread.</summary>
        public const double Spreads = 2;

        /// <summary>After a certificate has failed, the next is aimed this factor inside it.</summary>
        public const double Margin = 1.5;

        /// <summary>After one has passed unasked, its excess counts as at least this.</summary>
        public const double LeastExcess = 0.1;
    }

    /// <summary>The rule of <see cref="PenaltyBalance"/>.</summary>
    public static class Penalty
    {
        /// <summary>One check changes it by at most this factor.</summary>
        public const double MostChange = 10;

        /// <summary>It stays between these multiples of its first value.</summary>
        public const double Least = 1e-3, Most = 1e7;

        /// <summary>It is at least this multiple of the concavity of any term.</summary>
        public const double OverConcavity = 8;

        /// <summary>
        /// It is driven down once the gradient is this far behind the gaps, and up in the other case.
        /// </summary>
        public const double GradientBehind = 3e3, GapsBehind = 300;

        /// <summary>Each change of course multiplies the first of those by this, up to the limit.</summary>
        public const double Widening = 4, GradientFurthestBehind = 1e6;

        /// <summary>The factor by which each check then drives it, until the two have drawn level.</summary>
        public const double Drive = 3;
    }

    /// <summary>
    /// The steps of the slopes of subtracted terms, as a share of the penalty parameter. Full ones find the better
    /// minima, but may circle at a kink, which shorter ones do not.
    /// </summary>
    public static class Slopes
    {
        /// <summary>Each change of course shortens them by this factor, down to the least share.</summary>
        public const double Shortening = 0.7, LeastShare = 0.3;
    }

    /// <summary>The conjugate gradients of a step in x whose metric is not exact.</summary>
    public static class Inner
    {
        /// <summary>They end once the residual has fallen by this factor, or after so many steps.</summary>
        public const double Reduction = 0.5;

        public const int MaxSteps = 10;
    }

    /// <summary>
    /// When the engine gives up, in steps. On an image a factorisation costs as many steps as a multiple of the root
    /// of the size, and a finish takes over once the steps have cost about half of what it will.
    /// </summary>
    public static class Budget
    {
        /// <summary>At subtracted kinks, and at great sizes, no engine does better, so it waits longer.</summary>
        public const double WithoutBetter = 4;

        /// <summary>It changes course whenever the residual has not halved for so many.</summary>
        public static int BeforeChange(int steps) => Math.Max(100, steps / 4);

        public static double BeforeNewton(int size) => 3 * Math.Sqrt(size);

        public static double BeforeInteriorPoint(int size) => Math.Max(12 * Math.Sqrt(size), 1000);

        /// <summary>It has stalled if the residual has not halved for so many.</summary>
        public static double BeforeStall(int size, int steps) => Math.Max(Math.Max(BeforeNewton(size), 500), steps / 2);
    }

    /// <summary>The Newton finish.</summary>
    public static class Finish
    {
        /// <summary>The kinks are rounded over this share of the gap that is allowed.</summary>
        public const double Rounding = 0.1;

        /// <summary>
        /// If a gap is still too large after a step of so few widths, the width falls by this factor.
        /// </summary>
        public const double SettledWidths = 10, Narrowing = 0.1;

        /// <summary>The width is at least this share of x.</summary>
        public const double LeastWidth = 1e-14;

        /// <summary>A step must end below the highest of so many last values, up to this share of it.</summary>
        public const int Memory = 3;

        public const double Noise = 1e-10;

        /// <summary>Otherwise it is shortened by this factor, at most so often.</summary>
        public const double Backtracking = 0.25;

        public const int MaxBacktracks = 20;

        /// <summary>Added to the matrix, as a share of the slopes over the size of x, and of each block.</summary>
        public const double Ridge = 1e-8, BlockRidge = 1e-9;

        /// <summary>It takes 10 to 25 steps where it works.</summary>
        public const int MaxSteps = 60;

        /// <summary>If f is not diagonal, conjugate gradients reduce the residual by this factor.</summary>
        public const double Reduction = 1e-2;

        public const int MaxInnerSteps = 200;

        /// <summary>It needs some hundreds of copies of x, where ADMM needs ten.</summary>
        public const int LargestSize = 600_000;

        /// <summary>The most columns in the rows of one block.</summary>
        public const int WidestBlock = 64;

        /// <summary>
        /// A factor is too dear beyond so many entries, or this multiple of the size to the power 1.5.
        /// </summary>
        public const double MaxEntries = 1 << 27, MaxWork = 1000;
    }
}
