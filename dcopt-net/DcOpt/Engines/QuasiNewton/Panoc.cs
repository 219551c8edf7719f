namespace DcOpt;

/// <summary>
/// L-BFGS on the fixed-point residual, with a line search on the forward-backward envelope: PANOC (Stella, Themelis,
/// Sopasakis and Patrinos 2017), with the step size checked at every trial as in De Marchi and Themelis (2022).
/// </summary>
internal sealed class Panoc(IObjective objective, ProxPart simple, int size) : Method(size)
{
    private readonly Lbfgs memory = new(size);
    private readonly Probes probes = new(size, simple.Box);
    private readonly double[] direction = new double[size], scratch = new double[size];
    private State current = new(size), trial = new(size);
    private double stepSize = double.NaN;
    private int iterations;

    // The largest curvature met since the step size was last reviewed.
    private double largestCurvature;

    // The rounding error in the envelope last computed.
    private double noise;

    public override int Patience => Settings.StallIterations;

    /// <summary>Whether a new start keeps the step size, because the objective has barely changed.</summary>
    public bool KeepsStep { get; init; }

    public override bool IsSlowedByStiffness => true;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(current.Point);
        current.Value = objective.Gradient(current.Point, current.Gradient);
        Value = current.Value + simple.Value(X);
        memory.Clear();
        (iterations, largestCurvature) = (0, 0);
        if (double.IsFinite(current.Value) && (!KeepsStep || double.IsNaN(stepSize)))
            stepSize = 1 / probes.FirstLipschitz(objective, X, current.Gradient);
    }

    public override Progress Step()
    {
        if (!current.IsFinite)
            return Progress.NonFinite;
        bool hasMoved = iterations++ == 0 ? TryFitStepSize(safety: 1) : TryReviewStepSize() && TrySearchLine();
        if (!hasMoved)
            return Progress.Stalled;
        current.ProxPoint.CopyTo(X, 0);
        Value = current.ProxValue + current.Penalty;
        return Report(Vec.MaxDistance(current.Point, current.ProxPoint) / stepSize);
    }

    /// <summary>Tries less and less of the quasi-Newton step, and at last the plain prox-gradient step.</summary>
    private bool TrySearchLine()
    {
        Vec.Subtract(current.ProxPoint, current.Point, direction);
        if (memory.Count > 0)
        {
            memory.Apply(direction, []);
            for (double share = 1; share > Settings.LeastShare; share /= Settings.ShareDivisor)
            {
                if (!TryEvaluateTrial(share) || !TrialLowersEnvelope())
                    continue;
                if (TryAcceptTrial())
                    return true;

                // So near the plain step, the fault lies with the step size.
                if (share <= Settings.NearShare)
                    return TryShortenStepSize();
            }
        }

        if (!TryEvaluateTrial(share: 0))
            return false;
        if (TryAcceptTrial())
            return true;
        (current, trial) = (trial, current);
        return TryShortenStepSize();
    }

    /// <summary>Mixes this share of the quasi-Newton point with the prox point. False if that is not finite.</summary>
    private bool TryEvaluateTrial(double share)
    {
        Vec.Step(current.Point, 1, direction, trial.Point);
        Vec.Scale(share, trial.Point);
        Vec.AddScaled(1 - share, current.ProxPoint, trial.Point);
        simple.Box?.Clip(trial.Point, trial.Point);
        trial.Value = objective.Gradient(trial.Point, trial.Gradient);
        if (!trial.IsFinite)
            return false;
        ForwardBackward(trial);
        return true;
    }

    private bool TrialLowersEnvelope()
    {
        double gain = current.Envelope - trial.Envelope;
        if (gain >= Settings.SufficientDecrease * current.SquaredStep / stepSize + noise)
            return true;

        // Where rounding hides the gain, the residual must not grow by much.
        return gain >= -noise
            && Vec.SquaredDistance(trial.Point, trial.ProxPoint) < Settings.MaxSquaredGrowth * current.SquaredStep;
    }

    /// <summary>Moves to the trial and learns from the move, if the step size suits that point too.</summary>
    private bool TryAcceptTrial()
    {
        if (!DescentLemmaHolds(trial, Settings.Safety))
            return false;
        Span<double> move = memory.Step, residualChange = memory.Change;
        Vec.Subtract(trial.Point, current.Point, move);
        double squaredMove = Vec.Dot(move, move);
        if (squaredMove > 0)
        {
            double curvature = Math.Sqrt(Vec.SquaredDistance(trial.Gradient, current.Gradient) / squaredMove);
            largestCurvature = Math.Max(largestCurvature, curvature);
        }

        Vec.Subtract(trial.ProxPoint, current.ProxPoint, residualChange);
        Vec.Subtract(move, residualChange, residualChange);
        memory.TryKeep();
        (current, trial) = (trial, current);
        return true;
    }

    /// <summary>Now and then, lengthens a step size that guards against more curvature than any step has met.</summary>
    private bool TryReviewStepSize()
    {
        bool isDue = iterations % Settings.ReviewPeriod == 0
            || (memory.Count == 0 && iterations > Settings.WarmUpIterations);
        if (!isDue)
            return true;
        bool isTooShort = largestCurvature * stepSize < Settings.TooShort;
        bool canBeChecked = Residual * Residual * stepSize > Settings.LeastGainOverNoise * noise;
        largestCurvature = 0;
        if (!(isTooShort && canBeChecked))
            return true;
        memory.Clear();
        stepSize *= Settings.StepGrowth;
        return TryFitStepSize(Settings.Safety);
    }

    /// <summary>The residual depends on the step size, so its memory goes too.</summary>
    private bool TryShortenStepSize()
    {
        memory.Clear();
        stepSize /= Settings.StepDivisor;
        return TryFitStepSize(Settings.Safety);
    }

    /// <summary>Shortens the step size until the descent lemma holds at the current point.</summary>
    private bool TryFitStepSize(double safety)
    {
        for (int attempt = 0; attempt < Settings.MaxBacktracks && !SolveScope.ShouldStop(); attempt++)
        {
            ForwardBackward(current);
            if (DescentLemmaHolds(current, safety))
                return true;
            stepSize /= Settings.StepDivisor;
        }

        return false;
    }

    /// <summary>The prox-gradient step from a point, and the envelope there.</summary>
    private void ForwardBackward(State state)
    {
        Vec.Step(state.Point, -stepSize, state.Gradient, scratch);
        if (simple.Core is ISpectralTerm spectral)
            spectral.ProxRoughly(scratch, stepSize * simple.CoreWeight, Settings.ProxErrorShare, state.ProxPoint);
        else
            simple.Prox(scratch, stepSize, state.ProxPoint);
        Vec.Subtract(state.ProxPoint, state.Point, scratch);
        state.LinearChange = Vec.Dot(state.Gradient, scratch);
        state.SquaredStep = Vec.Dot(scratch, scratch);
        state.Penalty = simple.Value(state.ProxPoint);
        state.Envelope = state.Value + state.LinearChange + state.SquaredStep / (2 * stepSize) + state.Penalty;
        noise = Settings.ValueRounding * (Math.Abs(state.Value) + Math.Abs(state.Penalty))
            + Settings.PointRounding * Vec.Norm(state.Gradient) * Vec.Norm(state.Point);
    }

    /// <summary>Whether the objective at the prox point is within this share of its quadratic upper bound.</summary>
    private bool DescentLemmaHolds(State state, double safety)
    {
        state.ProxValue = objective.Value(state.ProxPoint);
        double rise = state.ProxValue - state.Value - state.LinearChange;
        double allowed = safety * state.SquaredStep / (2 * stepSize);
        if (rise > Settings.LeastRiseOverNoise * noise && rise <= allowed)
            largestCurvature = Math.Max(largestCurvature, 2 * rise / state.SquaredStep);
        return rise <= allowed * (1 + Settings.LemmaSlack) + noise;
    }

    /// <summary>A point, and the prox-gradient step from it.</summary>
    private sealed class State(int size)
    {
        public readonly double[] Point = new double[size];
        public readonly double[] Gradient = new double[size];
        public readonly double[] ProxPoint = new double[size];

        // The objective at the point and at the prox point, and P at the prox point.
        public double Value, ProxValue, Penalty;

        // The step's products with the gradient and with itself, and the forward-backward envelope.
        public double LinearChange, SquaredStep, Envelope;

        public bool IsFinite => double.IsFinite(Value) && Vec.IsFinite(Gradient);
    }

    private static class Settings
    {
        /// <summary>A decomposition is found to this share of the change of its matrix since the last one.</summary>
        public const double ProxErrorShare = 1e-2;

        /// <summary>The iterations without progress that amount to a stall.</summary>
        public const int StallIterations = 200;

        /// <summary>The step size times the curvature along a step may be at most this.</summary>
        public const double Safety = 0.95;

        /// <summary>The relative slack in that test, so that an exact Lipschitz constant passes.</summary>
        public const double LemmaSlack = 1e-9;

        /// <summary>What a failure of that test divides the step size by.</summary>
        public const double StepDivisor = 2;

        /// <summary>The most such failures at one point.</summary>
        public const int MaxBacktracks = 200;

        /// <summary>The envelope must fall by this share of the squared step over the step size.</summary>
        public const double SufficientDecrease = 0.01;

        /// <summary>Where rounding hides that, the squared step may grow by less than this factor.</summary>
        public const double MaxSquaredGrowth = 4;

        /// <summary>What a failed trial divides the share of the quasi-Newton step by.</summary>
        public const double ShareDivisor = 3;

        /// <summary>A smaller share than this is not tried.</summary>
        public const double LeastShare = 0.01;

        /// <summary>A trial with at most this share is near the plain step.</summary>
        public const double NearShare = 0.2;

        /// <summary>The iterations between two reviews of the step size.</summary>
        public const int ReviewPeriod = 10;

        /// <summary>After so many iterations, it is also reviewed whenever the memory is empty.</summary>
        public const int WarmUpIterations = 3;

        /// <summary>It is too short if its product with the largest curvature met is below this.</summary>
        public const double TooShort = 0.05;

        /// <summary>It then grows by this factor.</summary>
        public const double StepGrowth = 4;

        /// <summary>It grows only while a step gains so many times the noise, so that values can check it.</summary>
        public const double LeastGainOverNoise = 1e3;

        /// <summary>A rise above the linear model shows curvature once it is so many times the noise.</summary>
        public const double LeastRiseOverNoise = 10;

        /// <summary>The relative rounding error of a value.</summary>
        public const double ValueRounding = 1e-13;

        /// <summary>The relative rounding error of a point, which the gradient passes on to the value.</summary>
        public const double PointRounding = 1e-14;
    }
}
