namespace DcOpt;

/// <summary>The tuning of <see cref="Barrier"/> and its parts. All refer to the <see cref="ScaledNlp"/>.</summary>
internal static class BarrierSettings
{
    /// <summary>When the method is chosen, and what goes before it.</summary>
    public static class Cost
    {
        /// <summary>These rank it before the first-order engines, which still get their head start.</summary>
        public const double EvaluationsWithRows = 2000, EvaluationsWithoutRows = 290;

        /// <summary>The most multiply-adds in sparse stored terms, for each variable and row.</summary>
        public const double MaxSparseWork = 100;

        /// <summary>The gradients that a first-order method gets where there are few rows or none.</summary>
        public const double HeadStart = 500, HeadStartWithHessian = 100;

        /// <summary>What multipliers get under linear rows, if all is stored or a row has a penalty.</summary>
        public const double HeadStartIfStored = 1500;

        /// <summary>Rows are few below this share of the variables.</summary>
        public const double FewRows = 0.05;

        /// <summary>It then gets the cost of so many factorisations, unless that would finish no solve.</summary>
        public const double ShareOfFactors = 5, LeastHeadStart = 300;

        /// <summary>The multiply-adds that a callable is taken to cost for each entry of its derivatives.</summary>
        public const double OfCallableEntry = 10;

        /// <summary>The multiply-adds for each entry of x in a first-order step, and in a Newton step.</summary>
        public const double OfFirstOrderEntry = 100, OfNewtonEntry = 1200;

        /// <summary>The analysis of an expression: multiply-adds for each entry, and evaluations.</summary>
        public const double OfAnalysedEntry = 3000, OfAnalysis = 60;

        /// <summary>A Hessian that costs more first-order steps than this is taken to be dense.</summary>
        public const double MaxSparseHessian = 20;

        /// <summary>The products in one step with what is not stored of a Hessian.</summary>
        public const double KrylovSteps = 20;

        /// <summary>Negative curvature below this share of the largest does not count against convexity.</summary>
        public const double SlightConcavity = 1e-3;

        /// <summary>The Newton steps that a solve without rows takes from a point where it is not convex.</summary>
        public const double StepsIfNonconvex = 50;

        /// <summary>Up to this size, an expression without rows is left to the quasi-Newton engine.</summary>
        public const int MaxSizeForDenseSteps = 30;
    }

    /// <summary>The first point.</summary>
    public static class Start
    {
        /// <summary>The first μ, and the first multiplier of a bound.</summary>
        public const double Mu = 0.01, Multiplier = 1;

        /// <summary>A cell starts this far inside a bound, or this share of the way to the other.</summary>
        public const double Margin = 0.01;

        /// <summary>A bound beyond this needs no barrier.</summary>
        public const double FarBound = 1e19;

        /// <summary>The entries get units of their own if those differ by this factor.</summary>
        public const double Disparity = 5e3;
    }

    /// <summary>The steps, and the fall of μ.</summary>
    public static class Steps
    {
        /// <summary>A step leaves at least μ as the share of each slack, within these limits.</summary>
        public const double LeastKept = 1e-4, MostKept = 0.01;

        /// <summary>The product of a slack and its multiplier stays between these multiples of μ.</summary>
        public const double LeastProduct = 0.1, MostProduct = 1e10;

        /// <summary>As multiples of the point: the longest step, and one that is lost in rounding.</summary>
        public const double Longest = 100, Tiny = 1e-14;

        /// <summary>A search fails below this share of its first trial.</summary>
        public const double LeastShare = 1e-6;

        /// <summary>Below this share a step is cut far back. The damping then rises by the factor.</summary>
        public const double CutFarBack = 0.1, DampingFactor = 10, LeastDamping = 1e-6;

        /// <summary>A barrier problem is solved at an error of this multiple of μ.</summary>
        public const double Centrality = 10;

        /// <summary>μ then falls to this share or to this power, but to no less than the last share.</summary>
        public const double MuFall = 0.2, MuPower = 1.5, FastestMuFall = 0.01;

        /// <summary>A multiplier counts as this share of itself in the size of the dual residual.</summary>
        public const double ShareOfDuals = 1e-3;
    }

    /// <summary>Steps that are much longer in a few entries.</summary>
    public static class Spikes
    {
        /// <summary>Their longest entry is this multiple of the mean, and at least this share of the point.</summary>
        public const double OverMean = 10, LeastShare = 0.01;

        /// <summary>The entries that are judged move by at least this share of the longest.</summary>
        public const double ShareOfLongest = 0.05;

        /// <summary>The curvature that the model missed, over its own. Far more comes from other entries.</summary>
        public const double LeastMissed = 0.7, MostMissed = 30;

        /// <summary>This multiple of it is added, and this share of the sum outlasts each step.</summary>
        public const double Margin = 3, Kept = 0.2;

        /// <summary>The most steps in a row that are planned again.</summary>
        public const int MaxRefusals = 5;
    }

    /// <summary>The filter. Its limits on the violation and the objective are tighter than in the paper.</summary>
    public static class Filter
    {
        /// <summary>As multiples of the first violation, or of 1: one that is small, and the most.</summary>
        public const double SmallViolation = 1e-4, MostViolation = 10;

        /// <summary>The most that the objective may rise, as a multiple of what is expected.</summary>
        public const double MostRise = 3;

        public const double Armijo = 1e-8, Margin = 1e-5, SlopePower = 2.3, ViolationPower = 1.1;

        /// <summary>The error of a value, as a share of it.</summary>
        public const double Rounding = 1e-13;

        /// <summary>The most second-order corrections, each of which must leave at most this share.</summary>
        public const int MaxCorrections = 4;
        public const double CorrectionFall = 0.9;
    }

    /// <summary>The proximal weights, the shift, and the linear solves.</summary>
    public static class Weights
    {
        public const double First = 1e-8, Most = 1e-6, LeastRho = 1e-24, LeastDelta = 1e-19, Factor = 100;

        /// <summary>δ is at most this share of μ, unless that is below the second value.</summary>
        public const double ShareOfMu = 1e-3, LeastUnderMu = 1e-12;

        /// <summary>A weight falls if it holds back this share of a step, and more than rounding.</summary>
        public const double HeldBack = 0.1, RowRounding = 1e-15;

        /// <summary>The first shift and its growth; a later one starts from the last over its fall.</summary>
        public const double FirstShift = 1e-6, FirstShiftGrowth = 100, ShiftGrowth = 8, ShiftFall = 3;

        /// <summary>The first share of its deficit that a diagonal entry is raised by, and its growth.</summary>
        public const double FirstShare = 0.01, ShareGrowth = 4;

        /// <summary>The most factorisations for one step.</summary>
        public const int MaxAttempts = 40;

        /// <summary>A solve is refined to the first relative residual, and is spoilt above the second.</summary>
        public const double Accuracy = 1e-10, SoundResidual = 1e-4;
        public const int Refinements = 4;

        /// <summary>Conjugate gradients end when their residual, or its square, has fallen to this share.</summary>
        public const double KrylovReduction = 1e-3;
        public const int MaxKrylovSteps = 200, MaxStepsForDelta = 60;
    }

    /// <summary>The penalty on the rows.</summary>
    public static class Restoring
    {
        /// <summary>It begins after so many steps in a row below this share, unless the gaps are this small.</summary>
        public const int ShortSteps = 5;
        public const double ShortShare = 0.02, LeastGap = 1e-7;

        /// <summary>As multiples of the objective's scale: its first value, and one that dwarfs it.</summary>
        public const double FirstWeight = 10, DwarfingWeight = 1e8;

        /// <summary>It grows by the factor once a step promises less than this share of it.</summary>
        public const double SolvedShare = 0.05, Growth = 100;

        /// <summary>It can fall no further once a step promises less than this share.</summary>
        public const double StationaryShare = 1e-5;

        /// <summary>It ends at this share of the violation, and is used so many times at most.</summary>
        public const double WantedShare = 0.1;
        public const int MaxCount = 20;
    }

    /// <summary>The steps on the active set.</summary>
    public static class Finish
    {
        /// <summary>They are tried after each barrier problem from this μ on.</summary>
        public const double FirstMu = 1e-5;

        /// <summary>The error must fall to this share within so many steps, and never grow by the factor.</summary>
        public const double RequiredDecrease = 0.7, MostGrowth = 1e3;
        public const int Patience = 2, MaxSteps = 40;

        /// <summary>A larger shift shows that no minimum is near.</summary>
        public const double MostShift = 1e-3;

        /// <summary>A step below this share of the error is not taken.</summary>
        public const double NegligibleStep = 1e-7;

        /// <summary>A multiplier of the wrong sign below this is rounding.</summary>
        public const double Rounding = 1e-13;
    }

    /// <summary>When the method asks for a certificate, and when it gives up.</summary>
    public static class Ending
    {
        /// <summary>The error at the first certificate, and the most that one failure lowers it by.</summary>
        public const double FirstError = 1e-8, MostTightening = 1e4;

        /// <summary>The same error for functions in single precision.</summary>
        public const double FirstErrorOfSingles = 1e-5;

        /// <summary>Below this error, so many steps without progress show that noise is in the way.</summary>
        public const double NearEnd = 1e-5;
        public const int PatienceNearEnd = 10;

        public const double LeastMu = 1e-17;

        /// <summary>The most steps without progress, and the most in all.</summary>
        public const int Patience = 300, MaxSteps = 3000, MaxStepsWithoutRows = 200;

        /// <summary>A point within this error is a better start for a successor than x0.</summary>
        public const double UsefulError = 1e-4;

        /// <summary>From the first size on a step is followed, in strides of this growth, to the last size.</summary>
        public const double Far = 1e6, Stride = 100, Divergence = 1e20;

        /// <summary>A ray may violate the rows by this share of its length.</summary>
        public const double RayViolation = 1e-9;
    }
}
