namespace DcOpt;

/// <summary>
/// The tuning of <see cref="Bundle"/> and its parts. t is the proximal step size. Lengths and slopes are relative to
/// the scales of <see cref="CuttingPlaneModel"/>.
/// </summary>
internal static class BundleSettings
{
    // Stopping.

    /// <summary>The steps without progress that amount to a stall: a base, and so many more for each entry.</summary>
    public const int BasePatience = 300, PatiencePerEntry = 20;

    /// <summary>Without a target, the share of the first residual at which the method first settles.</summary>
    public const double FirstTargetShare = 1e-3;

    // Scales.

    /// <summary>After a start at zero, the least length scale: this share of 1, or of the widest centre.</summary>
    public const double LengthAtOrigin = 0.01;

    /// <summary>The slope scale keeps at least this share of itself over a serious step.</summary>
    public const double SlopeMemory = 0.1;

    /// <summary>The rounding of the objective, as a share of the values that it is made of.</summary>
    public const double RelativeNoise = 1e-14;

    /// <summary>The relative rounding of the value of a nonlinear row.</summary>
    public const double RowRounding = 4 * Vec.Epsilon;

    /// <summary>A decrease within this multiple of the rounding cannot be measured well.</summary>
    public const double NearNoise = 100;

    /// <summary>A decrease beyond this multiple of the rounding is measured to several digits.</summary>
    public const double FarAboveNoise = 1e4;

    // Serious steps.

    /// <summary>A step is serious if it achieves this share of the predicted decrease.</summary>
    public const double SufficientDecrease = 0.1;

    /// <summary>t grows if the first step from a centre achieves this share of it.</summary>
    public const double GoodDecrease = 0.5;

    /// <summary>The factor by which t grows then, and when the predicted decrease is near rounding.</summary>
    public const double Growth = 3;

    // Null steps.

    /// <summary>A cut is useful if it lifts the model at its point by this share of the predicted decrease.</summary>
    public const double UsefulLift = 0.3;

    /// <summary>The divisor of t after a cut that is not useful.</summary>
    public const double ShrinkAfterUselessCut = 4;

    /// <summary>A cut is remote if its error exceeds this multiple of the predicted decrease.</summary>
    public const double RemoteError = 10;

    /// <summary>The null steps in a row that may give remote cuts before t falls.</summary>
    public const int PatientNullSteps = 2;

    /// <summary>The divisor of t after a further remote cut.</summary>
    public const double ShrinkAfterRemoteCut = 2;

    /// <summary>The divisor of t after a step to a point where an oracle is not finite.</summary>
    public const double ShrinkOutsideDomain = 10;

    // Limits on t.

    /// <summary>t times the slope scale is at least this share of x, so that a step does not round away.</summary>
    public const double ShortestStep = 1e-7;

    /// <summary>Near rounding, t times the slope scale grows to at most this multiple of the length scale.</summary>
    public const double LongestStep = 1e12;

    /// <summary>The factors of t after a step of zero, to lower the slope or else the error.</summary>
    public const double GrowthAfterZeroStep = 10, ShrinkAfterZeroStep = 0.1;

    /// <summary>Steps of zero are a stall once t times the slope scale leaves this range.</summary>
    public const double LeastZeroStep = 1e-20, MostZeroStep = 1e20;

    // Cuts.

    /// <summary>The bundle has a cut for each entry, and as many and a base to spare, within these limits.</summary>
    public const int BaseCuts = 8, MostSpareCuts = 60, LeastCuts = 16, MostCuts = 400;

    /// <summary>A cut above the function by this share of the values in its error disproves convexity.</summary>
    public const double ConvexityTolerance = 1e-9;

    /// <summary>Without convexity, the error charged per squared distance, in slope scale over length scale.</summary>
    public const double LocalityWeight = 0.1;

    /// <summary>The rounding charged to the error of a cut at each move of the centre, relative to its terms.</summary>
    public const double RecentringRounding = 8 * Vec.Epsilon;

    /// <summary>A coupling with more rows is modelled by cuts, since each row enlarges the subproblem.</summary>
    public const int MaxLinearisedRows = 600;

    // The dual subproblem.

    /// <summary>The most Newton steps, and the most in a row without progress.</summary>
    public const int MaxNewtonSteps = 25, MaxIdleNewtonSteps = 2;

    /// <summary>The most trials of a line search. Half of them bisect.</summary>
    public const int MaxLineTrials = 80;

    /// <summary>A line search ends where the slope is at most this share of the first.</summary>
    public const double FlatSlope = 0.1;

    /// <summary>A Newton step has overshot if the dual rises at its end by this share of the first slope.</summary>
    public const double Overshoot = 0.5;

    /// <summary>The dual is solved once a Newton step promises less than this share of ‖d‖²/t.</summary>
    public const double DualAccuracy = 1e-6;

    /// <summary>A Newton step makes progress if it delivers this share of its promise.</summary>
    public const double DeliveredShare = 1e-3;

    /// <summary>It also does if it promises less than this share of the least promise so far.</summary>
    public const double PromiseDecay = 0.5;

    /// <summary>The relative step of a difference of the prox, and the least size that it is relative to.</summary>
    public const double DifferenceStep = 1e-6, LeastDifferenceSize = 1e-100;

    /// <summary>The relative ridge that keeps a Hessian from such differences semidefinite.</summary>
    public const double DifferenceRidge = 1e-9;

    // The escape from a critical point.

    /// <summary>The pairs of points sampled: a base, and one more for each entry up to a limit.</summary>
    public const int BaseEscapePairs = 12, MostExtraEscapePairs = 20;

    /// <summary>The steps under one linearisation: a base, and one more for each entry up to a limit.</summary>
    public const int BaseEscapeSteps = 10, MostExtraEscapeSteps = 30;

    /// <summary>An escape must gain this share of the objective's scale.</summary>
    public const double LeastEscapeGain = 1e-7;

    /// <summary>Subgradients of f₂ that differ by less than this share are the same.</summary>
    public const double SameSlope = 1e-9;

    /// <summary>t times the change of the subgradient of f₂, as a multiple of the size of x.</summary>
    public const double EscapeStep = 10;

    /// <summary>The distances of the sampled points, as multiples of the size of x, taken in turn.</summary>
    public static ReadOnlySpan<double> EscapeRadii => [1e-4, 0.1, 1, 3];
}
