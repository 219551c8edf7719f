namespace DcOpt;

/// <summary>
/// The successive DC approximation method, Algorithm 1 of Liu, Pong and Takeda (2019): replace each Pᵢ by its Moreau
/// envelope, minimise by NPG, and shrink λ. An iteration is one step of NPG, as the paper counts them.
/// </summary>
internal sealed class Sdcam : Method
{
    private readonly Problem problem;
    private readonly MethodSettings options;
    private readonly SdcamSettings settings;
    private readonly PenaltyScales scales;
    private readonly Envelope envelope;
    private readonly NonmonotoneProximalGradient npg;
    private readonly double[] firstLambdas, feasible;
    private readonly double[] lastRows, lastGradient, gradient;
    private double epsilon, normBound;
    private int stage, stepsInStage;
    private bool hasFeasible, isStageOver;

    public Sdcam(Problem problem, MethodSettings options)
        : base(problem.Size)
    {
        this.problem = problem;
        this.options = options;
        settings = SdcamSettings.For(options);
        scales = new(problem);
        envelope = new(problem, problem);
        npg = new(envelope, problem.Simple, problem.Size, settings)
        {
            CurvatureOfH = settings.IsScaleFree ? null : CurvatureOfH,
        };
        firstLambdas = LambdaOfEachCoupling(problem, settings.Lambda0);
        feasible = settings.Feasible is { } given
            ? FeasiblePoint.Checked(problem, given, options.Tolerance, "feasible")
            : new double[problem.Size];
        lastRows = new double[problem.RowCount];
        lastGradient = new double[problem.Size];
        gradient = new double[problem.Size];
    }

    public override ReadOnlySpan<double> Multipliers => envelope.Estimate;

    public override int Patience => settings.PatienceInStages * settings.MaxStageSteps;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        scales.Measure(X);
        hasFeasible = settings.Feasible is not null || FeasiblePoint.TryFind(problem, X, options.Tolerance, feasible);
        epsilon = settings.Epsilon;
        stage = 0;
        isStageOver = true;
    }

    public override Progress Step()
    {
        if (isStageOver)
            BeginStage();
        double before = npg.Value;
        Progress progress = npg.Step();
        (X, Residual) = (npg.X, npg.Residual);
        if (progress == Progress.NonFinite)
            return progress;
        if (progress == Progress.Stalled)
            envelope.Penalty(X);
        stepsInStage++;
        isStageOver = progress == Progress.Stalled || stepsInStage >= settings.MaxStageSteps || IsStageSolved(before);
        if (!isStageOver)
            return Progress.Moved;

        stage++;
        epsilon = Math.Max(epsilon / settings.EpsilonDecrease, settings.Epsilon / settings.MaxEpsilonDecrease);
        if (MeetsPaperRule())
            return Progress.PaperRuleMet;
        return stage >= settings.Stages ? Progress.ScheduleEnded : Progress.Settled;
    }

    /// <summary>The caller lists the objective's smoothed terms first, and then the constraints in order.</summary>
    private static double[] LambdaOfEachCoupling(Problem problem, Values given)
    {
        Coupling[] listed = [.. problem.Couplings.OrderBy(coupling => coupling.Constraint)];
        if (!given.IsScalar && given.Span.Length != listed.Length)
        {
            string names = listed.Length == 0 ? "none" : string.Join(", ", listed.Select(coupling => coupling.Label));
            throw new ArgumentException(
                $"lambda0 has {given.Span.Length} entries, but needs one for each term that is smoothed: {names}.");
        }

        return [.. problem.Couplings.Select(coupling => given[Array.IndexOf(listed, coupling)])];
    }

    /// <summary>Step 1: sets λ, and goes back to the feasible point if that is now better.</summary>
    private void BeginStage()
    {
        for (int i = 0; i < firstLambdas.Length; i++)
        {
            Coupling coupling = problem.Couplings[i];
            double lambda = firstLambdas[i] * Math.Pow(settings.Shrink, stage);
            for (int row = coupling.Offset; row < coupling.Offset + coupling.Size; row++)
                envelope.Mu[row] = settings.IsScaleFree ? scales.Mu(row, 1 / lambda) : lambda;
        }

        envelope.Changed();
        bool goesBack = hasFeasible && SmoothedObjective(feasible) < SmoothedObjective(X);
        npg.Start(goesBack ? feasible : X);
        envelope.Penalty(npg.X);
        envelope.Rows.CopyTo(lastRows, 0);
        problem.Smooth.Gradient(npg.X, lastGradient);
        stepsInStage = 0;
        normBound = double.PositiveInfinity;
    }

    private double SmoothedObjective(ReadOnlySpan<double> x) => envelope.Value(x) + problem.Simple.Value(x);

    /// <summary>Section 5.1: the step is below ε/L for the size of x, or the objective has stopped changing.</summary>
    private bool IsStageSolved(double valueBefore)
    {
        double size = settings.IsScaleFree ? scales.Length : 1;
        double curvature = settings.IsScaleFree ? scales.Curvature : 1;
        double length = npg.StepLength * npg.AcceptedLipschitz / (epsilon * curvature);
        if (length < size || IsBelowNormOfX(length))
            return true;
        double valueScale = Math.Max(curvature * size * size, Math.Abs(npg.Value));
        return Math.Abs(npg.Value - valueBefore) < settings.FlatChange * valueScale;
    }

    /// <summary>The triangle inequality bounds the norm, which mostly settles this without a pass over x.</summary>
    private bool IsBelowNormOfX(double length)
    {
        normBound += npg.StepLength;
        if (!(length < normBound))
            return false;
        normBound = Vec.Norm(X);
        return length < normBound;
    }

    /// <summary>The distance to the sets is small (section 5.2), or without sets the stages are over (5.1).</summary>
    private bool MeetsPaperRule()
    {
        if (options.PaperTolerance is not double limit)
            return false;
        return problem.IsConstrained
            ? Math.Sqrt(Vec.SquaredDistance(envelope.Rows, envelope.Nearest)) <= limit * Vec.Norm(X)
            : stage >= settings.Stages;
    }

    /// <summary>Here h is f + Σ ‖Aᵢx‖²/2λᵢ.</summary>
    private double CurvatureOfH(ReadOnlySpan<double> from, ReadOnlySpan<double> to, double squaredLength)
    {
        double product = problem.Smooth.UniformCurvature * squaredLength;
        if (double.IsNaN(product))
        {
            problem.Smooth.Gradient(to, gradient);
            product = Vec.DotOfChanges(from, to, lastGradient, gradient);
            gradient.CopyTo(lastGradient, 0);
        }

        foreach (Coupling coupling in problem.Couplings)
        {
            double squares = Vec.SquaredDistance(coupling.Rows(envelope.Rows), coupling.Rows(lastRows));
            product += squares / envelope.Mu[coupling.Offset];
        }

        envelope.Rows.CopyTo(lastRows, 0);
        return product;
    }
}
