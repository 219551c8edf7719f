namespace DcOpt;

/// <summary>
/// The successive DC approximation method, Algorithm 1 of Liu, Pong and Takeda (2019): replace each Pᵢ by its Moreau
/// envelope, minimise by NPG, and shrink λ. An iteration is one step of NPG, as the paper counts them.
/// </summary>
internal sealed class Sdcam : Method
{
    private readonly Problem problem;
    private readonly MethodSettings settings;
    private readonly Envelope envelope;
    private readonly NonmonotoneProximalGradient npg;
    private readonly PenaltyScales scales;
    private readonly double firstLambda, shrink, firstEpsilon;
    private readonly int stages, stageSteps;
    private readonly double[] lastRows, lastGradient, gradient, feasible;
    private double epsilon, normBound;
    private int stage, steps;
    private bool hasFeasible, isStageOver;

    public Sdcam(Problem problem, MethodSettings settings)
        : base(problem.Size)
    {
        (this.problem, this.settings, envelope, scales) = (problem, settings, new(problem, problem), new(problem));
        (firstLambda, shrink, firstEpsilon) = (settings.Positive("lambda0") ?? 0.1, settings.Between("shrink", 0, 1) ?? 0.1, settings.Positive("epsilon") ?? 1e-5);
        (stages, stageSteps) = (settings.Count("stages", 1) ?? (settings.FollowsPaper ? 9 : 5), settings.FollowsPaper ? 10_000 : 2000);
        npg = new NonmonotoneProximalGradient(envelope, problem.Simple, problem.Size, settings with { PaperTolerance = settings.FollowsPaper ? -1 : null })
        {
            BendOfH = settings.FollowsPaper ? BendOfH : null,
        };
        (lastRows, lastGradient, gradient, feasible) = (new double[problem.RowCount], new double[problem.Size], new double[problem.Size], new double[problem.Size]);
    }

    public override ReadOnlySpan<double> Multipliers => envelope.Estimate;

    public override int Patience => 10 * stageSteps;

    /// <summary>F_λ at the iterate, which falls within each stage.</summary>
    public double SmoothedValue => npg.Value;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        scales.Measure(X);
        hasFeasible = FeasiblePoint.TryFind(problem, X, settings.Tolerance, feasible);
        (stage, epsilon, isStageOver) = (0, firstEpsilon, true);
    }

    public override Progress Step()
    {
        if (isStageOver)
            BeginStage();
        double before = npg.Value, unit = settings.FollowsPaper ? 1 : scales.Reach, curvature = settings.FollowsPaper ? 1 : scales.Curvature;
        Progress progress = npg.Step();
        (X, Residual) = (npg.X, npg.Residual);
        if (progress == Progress.Stalled)
            envelope.Penalty(X);
        if (progress == Progress.NonFinite)
            return progress;
        isStageOver = progress == Progress.Stalled || ++steps >= stageSteps
            || IsShort(npg.StepLength * npg.Accepted / (epsilon * curvature), unit)
            || Math.Abs(npg.Value - before) < 1e-12 * Math.Max(curvature * unit * unit, Math.Abs(npg.Value));
        if (!isStageOver)
            return Progress.Moved;
        (stage, epsilon) = (stage + 1, Math.Max(epsilon / 1.5, firstEpsilon / 10));
        if (settings.PaperTolerance is double limit && (problem.IsConstrained ? Math.Sqrt(Vec.SquaredDistance(envelope.Rows, envelope.Nearest)) <= limit * Vec.Norm(X) : stage >= stages))
            return Progress.PaperRuleMet;
        return stage >= stages ? Progress.ScheduleEnded : Progress.Settled;
    }

    /// <summary>Whether a length is below the norm of x, or the unit. A bound on the norm mostly settles that without a pass.</summary>
    private bool IsShort(double length, double unit) =>
        length < unit || (length < (normBound += npg.StepLength) && length < (normBound = Vec.Norm(X)));

    /// <summary>Step 1: go back to the feasible point if it is better under the new λ.</summary>
    private void BeginStage()
    {
        double lambda = firstLambda * Math.Pow(shrink, stage);
        for (int row = 0; row < envelope.Mu.Length; row++)
            envelope.Mu[row] = settings.FollowsPaper ? lambda : scales.Mu(row, 1 / lambda);
        envelope.Changed();
        bool goesBack = hasFeasible && envelope.Value(feasible) + problem.Simple.Value(feasible) < envelope.Value(X) + problem.Simple.Value(X);
        npg.Start(goesBack ? feasible : X);
        envelope.Penalty(npg.X);
        envelope.Rows.CopyTo(lastRows, 0);
        problem.Smooth.Gradient(npg.X, lastGradient);
        (steps, isStageOver, normBound) = (0, false, double.PositiveInfinity);
    }

    /// <summary>Here h is f + Σ ‖Aᵢx‖²/2λ.</summary>
    private double BendOfH(ReadOnlySpan<double> from, ReadOnlySpan<double> to, double squaredLength)
    {
        double bend = problem.Smooth.UniformCurvature * squaredLength;
        if (double.IsNaN(bend))
        {
            problem.Smooth.Gradient(to, gradient);
            bend = Vec.DotOfChanges(from, to, lastGradient, gradient);
            gradient.CopyTo(lastGradient, 0);
        }

        bend += lastRows.Length == 0 ? 0 : Vec.SquaredDistance(envelope.Rows, lastRows) / envelope.Mu[0];
        envelope.Rows.CopyTo(lastRows, 0);
        return bend;
    }
}
