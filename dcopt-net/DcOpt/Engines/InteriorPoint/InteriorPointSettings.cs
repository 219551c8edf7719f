namespace DcOpt;

/// <summary>The tuning of <see cref="InteriorPoint"/> and its parts. All refer to the equilibrated problem.</summary>
internal static class InteriorPointSettings
{
    /// <summary>The diagonal entry that takes a variable or a row out of the KKT system.</summary>
    public const double Removed = 1e30;

    /// <summary>The estimate of a solve's cost.</summary>
    public static class Cost
    {
        /// <summary>The factorisations of a typical solve, and its solves and products in evaluations.</summary>
        public const double Factorisations = 20, Evaluations = 800;

        /// <summary>The multiply-adds of a large factorisation count as this share of those in an evaluation.</summary>
        public const double OfBlockedWork = 0.125;

        /// <summary>The most entries in a factor.</summary>
        public const long MaxFactorEntries = 200_000_000;
    }

    /// <summary>The scaling, and the test of convexity.</summary>
    public static class Preparation
    {
        /// <summary>The geometric scaling is used if it brings the mean binary logarithm this much nearer 0.</summary>
        public const double LeastGain = 2;

        /// <summary>Its fits, and the steps and the relative accuracy of each.</summary>
        public const int FitRounds = 3, MaxFitSteps = 15;
        public const double FitAccuracy = 1e-2;

        /// <summary>A number whose binary logarithm is this far from 0 has half the weight in the later fits.</summary>
        public const double OutlierDeviation = 3;

        public const int RuizPasses = 8;

        /// <summary>The relative accuracy of the extreme eigenvalues.</summary>
        public const double EigenvalueAccuracy = 0.03;

        /// <summary>A negative eigenvalue up to this share of the largest is taken for rounding.</summary>
        public const double EigenvalueNoise = 1e-9;
    }

    /// <summary>The proximal weights, and the accuracy of the linear solves.</summary>
    public static class Regularisation
    {
        /// <summary>Their first value, their least, and the value beyond which they are not raised.</summary>
        public const double First = 1e-8, Least = 1e-16, Most = 1e-6;

        /// <summary>The factors by which a weight falls and rises.</summary>
        public const double Fall = 10, Rise = 30;

        /// <summary>A weight holds its residual back if a step leaves this share, and more than rounding.</summary>
        public const double HeldBack = 0.1, Rounding = 1e-13;

        /// <summary>The most times that a weight is raised for one factorisation.</summary>
        public const int MaxRises = 3;

        /// <summary>A factor with replaced pivots is still good if it solves to this relative residual.</summary>
        public const double SoundResidual = 1e-8;

        public const int Refinements = 2;
    }

    /// <summary>The steps.</summary>
    public static class Steps
    {
        /// <summary>The share of the way to the boundary that a step may go.</summary>
        public const double ToBoundary = 0.99;

        /// <summary>The first slacks and multipliers are moved this many times their worst violation.</summary>
        public const double FirstShift = 1.5;

        /// <summary>They are at least this.</summary>
        public const double LeastFirstValue = 1e-4;
    }

    /// <summary>When the method tries to finish, and when it gives up.</summary>
    public static class Ending
    {
        /// <summary>
        /// The relative error at the first try on the active set, and its fall before each later one.
        /// </summary>
        public const double FirstError = 1e-7, ErrorFall = 30;

        /// <summary>The error must fall to this share within so many steps.</summary>
        public const double RequiredDecrease = 0.9;
        public const int Patience = 25, PatienceNearEnd = 8;

        /// <summary>After so many steps without that, the active set is tried however large the error.</summary>
        public const int IdleStepsBeforeTry = 4;

        /// <summary>
        /// A point within this error is worth certifying, and a better start for a successor than x0.
        /// </summary>
        public const double UsefulError = 1e-3;

        /// <summary>Iterates beyond this multiple of the first have run off.</summary>
        public const double Divergence = 1e12;

        /// <summary>Multipliers prove infeasibility if they rule out every point up to this multiple of x.</summary>
        public const double InfeasibleRadius = 1e7;

        /// <summary>
        /// They count only after so many steps, since δ may hold the first iterates far too near zero.
        /// </summary>
        public const int StepsBeforeProof = 10;

        /// <summary>A ray is this many times longer than any bound, and leaves this share of the gradient.</summary>
        public const double RayLength = 1e8, RayImbalance = 1e-6;
    }

    /// <summary>The solve on the active set.</summary>
    public static class Finish
    {
        /// <summary>The most active sets in one try, and the most proximal steps on each.</summary>
        public const int MaxActiveSets = 4, MaxSteps = 8;

        /// <summary>The steps end when one leaves more than this share of the residual.</summary>
        public const double SlowDecrease = 0.7;

        /// <summary>They also end at this relative residual.</summary>
        public const double LeastResidual = 1e-15;

        /// <summary>
        /// A violation, or a multiplier of the wrong sign, below this share of its scale is rounding.
        /// </summary>
        public const double Rounding = 1e-12;

        /// <summary>If pivots are lost, both weights rise by this factor, so many times at most.</summary>
        public const double Rise = 10;
        public const int MaxRises = 4;
    }
}
