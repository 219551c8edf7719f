using static DcOpt.BundleSettings;

namespace DcOpt;

/// <summary>
/// A proximal bundle method for f₁ − f₂ (de Oliveira 2019; Joki, Bagirov, Karmitsa and Mäkelä 2017), with the step
/// control of Kiwiel (1990). Each step minimises a <see cref="CuttingPlaneModel"/> plus ‖d‖²/2t. If the objective
/// falls as predicted the centre X moves (a serious step); otherwise only the model gains a cut (a null step).
/// </summary>
internal sealed class Bundle : Method
{
    private readonly CuttingPlaneModel model;
    private readonly LinearisationEscape escape;

    // The proximal step size. A longer step lowers the aggregate slope, and a shorter one the aggregate error.
    private double t;

    // The null steps since the centre last moved.
    private int nullSteps;

    // The step size and the predicted decrease of the last null step.
    private double lastT, lastPredicted;

    public Bundle(Problem problem, Envelope? envelope)
        : base(problem.Size)
    {
        model = new CuttingPlaneModel(problem, envelope, X);
        escape = new LinearisationEscape(problem, model);
    }

    public override ReadOnlySpan<double> Multipliers => model.Aggregate.Multipliers;

    public override int Patience => BasePatience + PatiencePerEntry * X.Length;

    public override ReadOnlySpan<double> Aggregate(out double error)
    {
        error = model.AggregateError;
        return double.IsFinite(Residual) ? model.Aggregate.OwnSlope : [];
    }

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        model.Start();
        Value = model.AtCentre.Total;
        nullSteps = 0;

        // Slopes that cancel, or an x that is nearly zero, say nothing of how far to go.
        double slope = Math.Max(model.AtCentre.SlopeOfParts, model.SlopeScale);
        t = (Vec.MaxAbs(X) > 0 ? model.LengthScale : 1) / (slope > 0 ? slope : 1);
    }

    public override Progress Step()
    {
        if (!double.IsFinite(Value) || !double.IsFinite(model.SlopeScale))
            return Progress.NonFinite;

        Proposal proposal = Propose();
        Progress verdict = CheckResidual(proposal);
        if (verdict != Progress.Moved)
            return verdict;
        if (model.Trial.SequenceEqual(X))
            return AfterZeroStep(proposal);

        bool isInDomain = model.TryAddCutAtTrial();
        if (double.IsNegativeInfinity(model.AtTrial.Total))
            return Progress.Unbounded;
        if (!isInDomain)
        {
            t /= ShrinkOutsideDomain;
            return Progress.Moved;
        }

        double decrease = Value - model.AtTrial.Total;
        if (IsSufficient(decrease, proposal))
            TakeSeriousStep(decrease, proposal);
        else
            TakeNullStep(proposal);
        return Progress.Moved;
    }

    public override bool TryEscape(Span<double> better) => escape.TryFind(better);

    private Proposal Propose()
    {
        // A step that rounds away would show a slope of zero.
        t = Math.Max(t, ShortestStep * Vec.MaxAbs(X) / (model.SlopeScale > 0 ? model.SlopeScale : 1));
        double predicted = model.Minimise(model.SubtractedSlope, t);
        double slope = Vec.MaxAbs(model.Step) / t;
        double error = model.ModelError / (Tolerance.GapShare * model.LengthScale);
        bool isNearEnd = (Math.Max(slope, error) <= Target && double.IsFinite(Target)) || IsNearRounding(predicted);
        if (!model.PresumesConvexity || !isNearEnd)
            return new Proposal(predicted, slope, error);

        // The method may end only on cuts that are local.
        model.StopPresumingConvexity();
        return Propose();
    }

    /// <summary>Without a target, the first residual sets one.</summary>
    private Progress CheckResidual(in Proposal proposal)
    {
        Progress verdict = Report(Math.Max(proposal.Slope, proposal.Error));
        if (!double.IsInfinity(Target))
            return verdict;
        Target = FirstTargetShare * Residual;
        return Progress.Moved;
    }

    /// <summary>The centre has no new cut to give, so only another t can lower the residual.</summary>
    private Progress AfterZeroStep(in Proposal proposal)
    {
        if (Residual == 0)
            return Progress.Settled;
        t *= proposal.NeedsLongerStep ? GrowthAfterZeroStep : ShrinkAfterZeroStep;
        return t * model.SlopeScale is > LeastZeroStep and < MostZeroStep ? Progress.Moved : Progress.Stalled;
    }

    /// <summary>Values cannot confirm a decrease below their rounding, so there it is enough that none rises.</summary>
    private bool IsSufficient(double decrease, in Proposal proposal)
    {
        bool isConfirmed = decrease > 0 && decrease >= SufficientDecrease * proposal.PredictedDecrease;
        return isConfirmed || (proposal.PredictedDecrease <= model.Noise && decrease >= -model.Noise);
    }

    private void TakeSeriousStep(double decrease, in Proposal proposal)
    {
        if (nullSteps == 0 && decrease >= GoodDecrease * proposal.PredictedDecrease)
            t *= Growth;
        model.MoveCentreToTrial();
        Value = model.AtCentre.Total;
        nullSteps = 0;
        LengthenNearRounding(proposal);
    }

    /// <summary>t falls if the new cut was not what the model lacked, or is from too far away to help.</summary>
    private void TakeNullStep(in Proposal proposal)
    {
        nullSteps++;
        double predicted = proposal.PredictedDecrease;
        bool isUseful = model.LiftOfNewestCut() > UsefulLift * predicted && !RepeatsLastNullStep(predicted);
        (lastT, lastPredicted) = (t, predicted);

        // Only a cut from nearer by can help then, even if the slope asks for a longer step.
        bool isLostToDistance = model.IsNewestCutDiscounted && model.ErrorOfNewestCut > predicted;
        if (!isUseful && isLostToDistance && predicted > model.Noise)
        {
            t /= ShrinkAfterUselessCut;
            return;
        }

        bool isRemote = model.ErrorOfNewestCut > RemoteError * predicted && model.AtTrial.Total > Value;
        if (!isUseful && MayShorten(proposal, NearNoise))
            t /= ShrinkAfterUselessCut;
        else if (isRemote && nullSteps > PatientNullSteps && MayShorten(proposal, FarAboveNoise))
            t /= ShrinkAfterRemoteCut;
        LengthenNearRounding(proposal);
    }

    /// <summary>A new cut lowers the prediction, unless rounding or a nonconvex P hides it from the dual.</summary>
    private bool RepeatsLastNullStep(double predicted) => nullSteps > 1 && t == lastT && predicted >= lastPredicted;

    /// <summary>Near rounding the values say little of a cut, so t falls only to lower the error.</summary>
    private bool MayShorten(in Proposal proposal, double noiseMultiple) =>
        proposal.NeedsShorterStep || proposal.PredictedDecrease > noiseMultiple * model.Noise;

    /// <summary>When what is left to gain is rounding, only a longer step can still gather cuts that cancel.</summary>
    private void LengthenNearRounding(in Proposal proposal)
    {
        if (IsNearRounding(proposal.PredictedDecrease) && proposal.NeedsLongerStep)
            t = Math.Min(Growth * t, LongestStep * model.LengthScale / model.SlopeScale);
    }

    private bool IsNearRounding(double decrease) => decrease <= NearNoise * model.Noise;

    /// <summary>What the subproblem says. The residual is the larger of the slope and the error.</summary>
    /// <param name="PredictedDecrease">The decrease of the model plus the proximal term.</param>
    /// <param name="Slope">The largest entry of the aggregate subgradient, d/t.</param>
    /// <param name="Error">The linearisation error of the cuts and the rows, in the units of a slope.</param>
    private readonly record struct Proposal(double PredictedDecrease, double Slope, double Error)
    {
        public bool NeedsLongerStep => Slope > Error;

        public bool NeedsShorterStep => Error > Slope;
    }
}
