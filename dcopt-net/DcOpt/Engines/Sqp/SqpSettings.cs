namespace DcOpt;

/// <summary>The tuning constants of <see cref="Sqp"/>.</summary>
internal static class SqpSettings
{
    /// <summary>The most variables and rows. A step costs some n²(n + m) multiply-adds.</summary>
    public const int MaxSize = 150, MaxRows = 1000;

    /// <summary>The most variables without rows or a Hessian, where a step of L-BFGS is the alternative.</summary>
    public const int MaxSizeWithoutRows = 12;

    public const double TypicalEvaluations = 50;

    /// <summary>The rounding of a row, as a share of its largest term.</summary>
    public const double RowRounding = 1e-15;

    /// <summary>
    /// The least curvature of a model, as a share of the objective's change over the sizes. With less, the subproblem
    /// would start so far away that rounding spoils it.
    /// </summary>
    public const double LeastCurvature = 1e-11;

    /// <summary>The quasi-Newton matrix.</summary>
    public static class Secant
    {
        /// <summary>A step that shows less curvature than the matrix has leaves at least this share of it.</summary>
        public const double LeastShrinkage = 0.2;

        /// <summary>The share by which the diagonal grows, so that rounding leaves the matrix definite.</summary>
        public const double Ridge = 1e-14;
    }

    /// <summary>Making an exact Hessian definite. The amounts are shares of its largest entry.</summary>
    public static class Exact
    {
        /// <summary>That entry counts as at least this share of the objective's scale.</summary>
        public const double LeastScale = 1e-2;

        /// <summary>Newton steps that go on longer than this are crawling, and the secant model takes over.</summary>
        public const int MaxSteps = 50, MaxStepsPerEntry = 3;

        /// <summary>The penalty on leaving an active constraint.</summary>
        public const double Penalty = 10;

        public const double LeastShift = 1e-10;
        public const double ShiftGrowth = 4;
        public const int MaxShifts = 25;

        /// <summary>The first shift to try, as a share of the last one that was needed.</summary>
        public const double ShiftDecay = 0.01;

        /// <summary>The shift that is used, as a multiple of the first that suffices.</summary>
        public const double ShiftMargin = 1.5;
    }

    /// <summary>The limit on a step, in sizes of the entries.</summary>
    public static class Region
    {
        public const double LeastRadius = 10, LargestRadius = 100;

        /// <summary>A step that was cut below this share brings the radius back to the least.</summary>
        public const double PoorShare = 0.1;

        /// <summary>Any other step raises it by this factor.</summary>
        public const double Growth = 3;
    }

    /// <summary>Rows whose linearisations are inconsistent.</summary>
    public static class Elastic
    {
        /// <summary>The price of a violation of a row's scale, in the objective's scale.</summary>
        public const double FirstPrice = 100;

        /// <summary>Prices rise while a step removes less than this share of the violation.</summary>
        public const double WantedShare = 0.1;

        public const double PriceGrowth = 10;
        public const int MaxPriceRises = 4;
    }

    /// <summary>The line search.</summary>
    public static class Search
    {
        public const int MaxTrials = 20;
        public const double SufficientDecrease = 1e-4;

        /// <summary>A first step may gain at most this multiple of what it promised.</summary>
        public const double MostSurprise = 100;

        /// <summary>A weight of the merit function is at least this multiple of its multiplier.</summary>
        public const double WeightMargin = 1.5;

        /// <summary>The range of the factor on a rejected step.</summary>
        public const double LeastCut = 0.1;
        public const double MostCut = 0.5;

        /// <summary>The least for the first cut, since a parabola through a steep wall falls far short.</summary>
        public const double LeastFirstCut = 0.3;

        /// <summary>That factor where the trial has no value to interpolate.</summary>
        public const double BlindCut = 0.25;

        /// <summary>A step that fails down to this share may have met the rounding of terms that cancel.</summary>
        public const double SuspectShare = 0.01;

        /// <summary>A step may add this share of a row's scale to its violation.</summary>
        public const double MostViolation = 1;

        public const int MaxCorrections = 3;

        /// <summary>A correction may be this share of the step.</summary>
        public const double LongestCorrection = 0.5;

        /// <summary>A correction that leaves more than this share of the error is the last.</summary>
        public const double CorrectionRate = 0.25;

        /// <summary>An error below this share of a row's largest term needs no correction.</summary>
        public const double NegligibleError = 2e-14;
    }

    /// <summary>When to ask for a certificate.</summary>
    public static class Forecast
    {
        /// <summary>The estimated excess at which the first is asked for.</summary>
        public const double FirstExcess = 1;

        /// <summary>A failed one lowers that by its own excess, within these factors.</summary>
        public const double LeastTightening = 3;
        public const double MostTightening = 1e4;

        /// <summary>The objective's scale is its value, but at least this share of its change over x.</summary>
        public const double LeastScaleShare = 1e-6;

        /// <summary>An entry counts as at least this share of the largest value that it has had.</summary>
        public const double Collapsed = 1e-4;

        /// <summary>A row's scale is at least this share of its value.</summary>
        public const double ValueShare = 1e-6;
    }

    /// <summary>When to give up.</summary>
    public static class Failure
    {
        /// <summary>The multiple of the start, or of 1, beyond which x has run off.</summary>
        public const double Divergence = 1e12;

        /// <summary>Multipliers have run off once their rows outweigh the objective by this factor.</summary>
        public const double MultiplierDivergence = 1e10;

        /// <summary>The excesses below which a point, and its multipliers, are worth passing on.</summary>
        public const double AboutFeasible = 1e4;
        public const double AboutOptimal = 1e4;

        /// <summary>Progress is a relative fall of the objective by this much.</summary>
        public const double LeastGain = 1e-10;

        /// <summary>So is a residual below this share of the least so far.</summary>
        public const double Closer = 0.7;

        /// <summary>An elastic step that removes less than this share of the violation is stuck.</summary>
        public const double LeastMended = 1e-2;

        public const int MaxSteps = 500, MaxStepsPerEntry = 5, MaxRestarts = 3;

        /// <summary>The most steps in a row without progress, with one more for each entry.</summary>
        public const int MaxIdleSteps = 40;

        /// <summary>The most in a row at rounding, and stuck or with multipliers that have run off.</summary>
        public const int MaxRoundingSteps = 5, MaxStuckSteps = 8;
    }
}
