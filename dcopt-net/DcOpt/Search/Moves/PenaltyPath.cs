namespace DcOpt;

/// <summary>
/// For a nonconvex penalty on entries or groups: a path from the strength at which nothing enters down to the true one
/// (Breheny and Huang 2011).
/// </summary>
internal sealed class PenaltyPath(LocalSearch search) : Move(search)
{
    /// <summary>The stages of a path for each factor of e between its first strength and its last.</summary>
    private const double StagesPerEFold = 6;

    /// <summary>The most stages of a path.</summary>
    private const int MaxStages = 24;

    /// <summary>The largest factor on the strengths at the start of a path.</summary>
    private const double MaxFirstFactor = 1e12;

    private readonly AdjustablePenalty penalty = search.Landscape.Penalty;

    public override bool Repeats => false;

    public static Move? For(LocalSearch search) =>
        !search.Origin.IsWarm && AdjustablePenalty.Fits(search) ? new PenaltyPath(search) : null;

    public override void Run()
    {
        double[] x = new double[Problem.Size];
        Problem.Simple.Enter(x);
        double firstFactor = Math.Min(FactorThatKeepsZero(x), MaxFirstFactor);
        int stages = (int)Math.Clamp(Math.Ceiling(StagesPerEFold * Math.Log(firstFactor)), 1, MaxStages);
        for (int stage = stages - 1; stage >= 0; stage--)
        {
            if (Budget.IsSpent)
                stage = 0;
            Vec.Scale(Math.Pow(firstFactor, (double)stage / stages), penalty.Original, penalty.Lam);
            penalty.Solve(x);
            penalty.Fit.X.CopyTo(x, 0);
        }

        Search.Offer(x, penalty.Fit.Value);
    }

    /// <summary>The factor on the strengths, at least 1, from which on no block leaves zero.</summary>
    private double FactorThatKeepsZero(double[] zero)
    {
        double[] original = penalty.Original, gradient = new double[zero.Length];
        Problem.Gradient(zero, gradient);
        double curvature = new Probes(zero.Length, Problem.Simple.Box).FirstLipschitz(Problem, zero, gradient);
        double weight = Problem.Simple.CoreWeight;
        double largest = 1;
        for (int block = 0; block < original.Length; block++)
        {
            if (original[block] == 0)
                continue;
            double gradientSize = penalty.Size(block, gradient);
            double slopeAtZero = weight * penalty.Profile.Slope(original[block], 0);

            // With an infinite slope the prox's dead zone decides, which grows about as the root of the strength.
            double factor = double.IsFinite(slopeAtZero)
                ? gradientSize / slopeAtZero
                : Math.Pow(gradientSize / curvature / penalty.Profile.DeadZone(original[block], weight / curvature), 2);
            largest = Math.Max(largest, factor);
        }

        return largest;
    }
}
