namespace DcOpt;

/// <summary>
/// The opening of a cold solve of any smooth loss plus a spectral penalty. At the true strength the first proxes would
/// have nearly full rank, and so need full decompositions. These accelerated proximal gradient steps keep the strength
/// just below the gradient's largest singular value (Toh and Yun 2010), and hand over when it is down to the true one.
/// </summary>
internal sealed class RankContinuation(Problem problem) : Method(problem.Size)
{
    private readonly ISpectralTerm term = (ISpectralTerm)problem.Simple.Core!;
    private readonly double slope = Structure.ProfileOf(problem.Simple)!.Value.Slope(0);
    private readonly LeadingSvd svd = new(problem.Binding.Shape.Extents[0], problem.Binding.Shape.Extents[1]);
    private readonly double[] point = new double[problem.Size], gradient = new double[problem.Size];
    private readonly double[] forward = new double[problem.Size];
    private readonly Momentum momentum = new(Settings.MaxSteps, restartsAdaptively: true);
    private double[] previous = new double[problem.Size], next = new double[problem.Size];
    private double stepSize, strength;
    private int steps;
    private bool hasGivenUp;

    public override bool HasGivenUp => hasGivenUp;

    public static Assessment Assess(Structure structure) => structure switch
    {
        { HasBlackBox: true } or { HasCouplings: true } or { FavoursLowRank: false } =>
            Assessment.Refused("it is not a smooth function and one spectral term"),
        { IsCurvatureUniform: true } or { Order: < Settings.LeastOrder } =>
            Assessment.Refused("full decompositions cost little"),
        _ => Assessment.Evaluations(Settings.TypicalEvaluations, structure),
    };

    /// <summary>
    /// A start of the caller's is left to the successor, and so is a penalty without a slope at zero.
    /// </summary>
    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(previous);
        momentum.Reset();
        strength = double.PositiveInfinity;
        steps = 0;
        hasGivenUp = x0.ContainsAnyExcept(0.0) || slope is not (> 0 and < double.PositiveInfinity);
    }

    public override Progress Step()
    {
        Momentum.Extrapolate(X, previous, momentum.Weight, null, point);
        double value = problem.Gradient(point, gradient);
        hasGivenUp = !double.IsFinite(value) || !svd.TryTrack(gradient, wanted: 1, share: 1);
        if (hasGivenUp)
            return Progress.Moved;
        if (steps++ == 0)
            stepSize = 1 / new Probes(X.Length, null).FirstLipschitz(problem, point, gradient);
        strength = Math.Min(strength, Settings.ShareOfLargest * svd.Values[0]);
        hasGivenUp = !(strength > slope) || steps > Settings.MaxSteps || !TryStep(value);
        return Progress.Moved;
    }

    /// <summary>Shortens the step until the descent lemma holds.</summary>
    private bool TryStep(double value)
    {
        for (int halving = 0; halving < Settings.MaxHalvings && !SolveScope.ShouldStop(); halving++, stepSize /= 2)
        {
            Vec.Step(point, -stepSize, gradient, forward);
            term.ProxRoughly(forward, stepSize * problem.Simple.CoreWeight * strength / slope, share: 1, next);
            Vec.Subtract(next, point, forward);
            double model = value + Vec.Dot(gradient, forward) + Vec.Dot(forward, forward) / (2 * stepSize);
            double reached = problem.Value(next);
            if (!(reached <= model))
                continue;
            momentum.Advance(X, point, next);
            (previous, X, next) = (X, next, previous);
            Value = reached + problem.Simple.Value(X);
            Residual = Vec.MaxAbs(forward) / stepSize;
            return true;
        }

        return false;
    }

    private static class Settings
    {
        /// <summary>The evaluations of a typical solve with its successor, which alone would need more.</summary>
        public const double TypicalEvaluations = 200;

        /// <summary>Below this order a partial decomposition saves too little.</summary>
        public const int LeastOrder = 100;

        /// <summary>The strength, as a share of the gradient's largest singular value.</summary>
        public const double ShareOfLargest = 0.7;

        /// <summary>The most steps before the successor takes over.</summary>
        public const int MaxSteps = 100;

        /// <summary>A step is halved at most so often.</summary>
        public const int MaxHalvings = 30;
    }
}
