using static DcOpt.BundleSettings;

namespace DcOpt;

/// <summary>
/// The bundle method's model of f₁ − f₂ + P about a centre: f₁ is the largest of its cuts, f₂ is one linearisation,
/// and P stays exact. Minimising it gives a trial point, and the trial point gives the next cut.
/// </summary>
/// <param name="problem">The problem.</param>
/// <param name="envelope">The penalties of an augmented Lagrangian around the bundle method, if there is one.</param>
/// <param name="centre">The method's iterate, which the model moves.</param>
internal sealed class CuttingPlaneModel(Problem problem, Envelope? envelope, double[] centre)
{
    private readonly BundleOracle oracle = new(problem, envelope);
    private readonly CutSet cuts = new(problem.Size, problem.RowCount);
    private readonly LinearisedRows rows = new(envelope, problem.Size);
    private readonly BundleSubproblem subproblem = new(problem.Simple, problem.Size);
    private readonly double[] xi = new double[problem.Size], trialXi = new double[problem.Size];
    private readonly bool hasConvexBlackBoxes = IsConvex(problem.Opaque);
    private readonly bool isKnownConvex = IsConvex(problem.Smooth) && IsConvex(problem.Opaque);

    // Whether the subproblem charges cuts for their distance.
    private bool needsLocality;

    // The largest entry of any centre, earlier solves included.
    private double widest;

    public ReadOnlySpan<double> Centre => centre;

    /// <summary>The last minimiser of the model.</summary>
    public ReadOnlySpan<double> Trial => subproblem.Landing;

    /// <summary>d, from the centre to the trial point.</summary>
    public ReadOnlySpan<double> Step => subproblem.Step;

    /// <summary>ξ, the subgradient of f₂ at the centre.</summary>
    public ReadOnlySpan<double> SubtractedSlope => xi;

    public BundleOracle.Values AtCentre { get; private set; }

    public BundleOracle.Values AtTrial { get; private set; }

    /// <summary>The mean of the cuts under the weights of the last subproblem.</summary>
    public Cut Aggregate { get; } = new(problem.Size, problem.RowCount);

    /// <summary>The mean of their errors, charged for distance unless f₁ is known to be convex.</summary>
    public double AggregateError { get; private set; }

    /// <summary>The error of the cuts and the rows. Only if it is small do the weights hold at the centre.</summary>
    public double ModelError { get; private set; }

    /// <summary>The size of the subgradients at the recent centres. Only at the start can it be zero.</summary>
    public double SlopeScale { get; private set; }

    /// <summary>The size of x, or what stands in for it near the origin.</summary>
    public double LengthScale => Math.Max(Vec.MaxAbs(centre), Math.Max(problem.Small(centre), LeastLength));

    /// <summary>The rounding of the objective at the centre.</summary>
    public double Noise =>
        RelativeNoise * (Math.Abs(AtCentre.Convex) + Math.Abs(AtCentre.Subtracted) + Math.Abs(AtCentre.Total))
        + rows.Noise;

    public double ErrorOfNewestCut => ErrorOf(cuts.Newest);

    /// <summary>Whether the error of the newest cut is the charge for its distance.</summary>
    public bool IsNewestCutDiscounted => ErrorOfNewestCut > Math.Abs(cuts.Newest.Error);

    /// <summary>Whether the model takes f₁ for convex without knowing it, so that its error proves nothing.</summary>
    public bool PresumesConvexity => !needsLocality && !isKnownConvex;

    /// <summary>A start at zero gives no size, and one that followed x to zero would magnify rounding.</summary>
    private double LeastLength =>
        problem.Binding.StartSize > 0 ? 0 : LengthAtOrigin * (widest > 0 ? Math.Min(widest, 1) : 1);

    /// <summary>Begins again, with the cut at the centre alone.</summary>
    public void Start()
    {
        cuts.Clear();
        widest = Math.Max(widest, Vec.MaxAbs(centre));
        AtCentre = oracle.Evaluate(centre, cuts.Add(), xi);
        rows.Linearise(centre);
        SlopeScale = Math.Max(Vec.MaxAbs(cuts.Newest.Slope), Vec.MaxAbs(xi));
        AggregateError = 0;

        // The charge for distance shortens the steps, too much for an inner solve with its limit on their number.
        needsLocality = envelope is null ? !isKnownConvex : !hasConvexBlackBoxes;
    }

    public void StopPresumingConvexity() => needsLocality = true;

    /// <summary>Finds the trial point for a slope of f₂ and a step size. Returns the predicted decrease.</summary>
    public double Minimise(ReadOnlySpan<double> subtractedSlope, double t)
    {
        subproblem.Clear();
        for (int i = 0; i < cuts.Count; i++)
            subproblem.AddCut(cuts[i].Slope, ErrorOf(cuts[i]), cuts[i].Weight);
        rows.AddTo(subproblem);
        subproblem.Solve(centre, subtractedSlope, t);

        cuts.SetWeights(subproblem.Weights);
        cuts.Average(Aggregate);
        rows.Read(subproblem.Weights[cuts.Count..], Aggregate.Multipliers);
        AggregateError = MeanError(chargesDistance: needsLocality || !isKnownConvex);
        ModelError = MeanError(chargesDistance: needsLocality) + subproblem.RowError();

        // The dual value gives the same, but as a small difference of large penalties.
        return ModelError + subproblem.ProxError(centre, t) + Vec.Dot(Step, Step) / (2 * t);
    }

    /// <summary>Calls the oracles at the trial point. False, with no cut added, if they are not finite there.</summary>
    public bool TryAddCutAtTrial()
    {
        Cut cut = cuts.Add();
        AtTrial = oracle.Evaluate(Trial, cut, trialXi);
        if (!double.IsFinite(AtCentre.Total - AtTrial.Total) || !Vec.IsFinite(cut.Slope) || !Vec.IsFinite(trialXi))
        {
            cuts.RemoveLast();
            return false;
        }

        cut.Error = AtCentre.Convex - AtTrial.Convex + Vec.Dot(cut.Slope, Step);
        cut.Distance = Vec.Norm(Step);
        double size = Math.Abs(AtCentre.Convex) + Math.Abs(AtTrial.Convex) + cut.Distance * Vec.Norm(cut.Slope);
        needsLocality |= cut.Error < -ConvexityTolerance * size;
        return true;
    }

    /// <summary>How far the newest cut lies above all others at the trial point.</summary>
    public double LiftOfNewestCut()
    {
        double others = double.NegativeInfinity;
        for (int i = 0; i < cuts.Count - 1; i++)
            others = Math.Max(others, HeightAtTrial(cuts[i]));
        return HeightAtTrial(cuts.Newest) - others;
    }

    /// <summary>The cut at the trial point must have been added last.</summary>
    public void MoveCentreToTrial()
    {
        cuts.Recentre(Step, AtTrial.Convex - AtCentre.Convex);
        cuts.Newest.Error = 0;
        cuts.Newest.Distance = 0;
        Trial.CopyTo(centre);
        widest = Math.Max(widest, Vec.MaxAbs(centre));
        trialXi.CopyTo(xi, 0);
        rows.Linearise(centre);
        AtCentre = AtTrial;
        double slope = Math.Max(Vec.MaxAbs(cuts.Newest.Slope), Vec.MaxAbs(xi));
        SlopeScale = Math.Max(slope, SlopeMemory * SlopeScale) is > 0 and double size ? size : 1;
    }

    private static bool IsConvex(TermSum sum) => sum.Parts.All(part => part.Weight > 0 && part.Term.Is(Traits.Convex));

    private double HeightAtTrial(Cut cut) => Vec.Dot(cut.Slope, Step) - ErrorOf(cut);

    private double MeanError(bool chargesDistance)
    {
        double error = 0;
        for (int i = 0; i < cuts.Count; i++)
            error += cuts[i].Weight * ErrorOf(cuts[i], chargesDistance);
        return error;
    }

    private double ErrorOf(Cut cut) => ErrorOf(cut, needsLocality);

    /// <summary>Without convexity a cut from afar proves nothing, so distance counts as error (Mifflin 1982).</summary>
    private double ErrorOf(Cut cut, bool chargesDistance)
    {
        double charge = chargesDistance ? LocalityWeight * SlopeScale / LengthScale * cut.Distance * cut.Distance : 0;
        return Math.Max(Math.Abs(cut.Error), charge);
    }
}
