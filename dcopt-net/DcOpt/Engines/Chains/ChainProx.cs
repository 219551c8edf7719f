namespace DcOpt;

/// <summary>The engine for a weighted distance with ℓ1 norms or a count of jumps along a chain: one prox.</summary>
internal sealed class ChainProx : Method, IGlobalMinimiser
{
    private const double TypicalEvaluations = 10;

    // A certificate judges the worst row and costs several steps, so the first waits for this share of the tolerance
    // in the solver's relative gap. After a failure the gap must fall by that factor.
    private const double ShareOfTolerance = 1e-3, Tightening = 10;

    private readonly Problem problem;
    private readonly ChainForm form;
    private readonly ChainModel model;
    private readonly IChainSolver solver;
    private readonly double tolerance;

    // Fresh pages cost as much as the solve, so the multipliers' array is also the work array before they are written.
    private readonly double[] multipliers;
    private readonly double[] ordered;
    private double allowedGap;
    private bool hasBegun, hasStalled;

    public ChainProx(Problem problem, Tolerance tolerance)
        : base(problem.Size)
    {
        this.problem = problem;
        this.tolerance = tolerance.Relative;
        form = ChainForm.Of(problem)!;
        model = new(form, hasUniformWeights: !double.IsNaN(problem.Smooth.UniformCurvature));
        multipliers = new double[Math.Max(problem.RowCount, X.Length)];
        solver = SolverFor(form, model, multipliers);
        ordered = model.Chain.Stride == 1 ? X : new double[X.Length];
    }

    public override ReadOnlySpan<double> Multipliers => multipliers.AsSpan(0, problem.RowCount);

    public override bool HasGivenUp => hasStalled;

    public static Assessment AssessLinks(Structure structure) =>
        structure.Chain is { IsOneProx: true, Chain.IsFirstDifferences: true }
            ? Assessment.Evaluations(TypicalEvaluations, structure)
            : Assessment.Refused("the problem is not one prox on first differences");

    public static Assessment AssessBands(Structure structure) =>
        structure.Chain is { IsOneProx: true, Chain.IsFirstDifferences: false }
            ? Assessment.Evaluations(TypicalEvaluations, structure)
            : Assessment.Refused("the problem is not one prox on wider bands");

    public static IChainSolver SolverFor(ChainForm form, ChainModel model, double[] work) => form switch
    {
        { CountsJumps: true } => new Potts(model),
        { Chain.IsFirstDifferences: true } => new TotalVariation(model, work),
        _ => new BandedNewton(model),
    };

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        allowedGap = ShareOfTolerance * tolerance;
        hasBegun = hasStalled = false;
    }

    public override Progress Step()
    {
        if (Residual == 0)
            return Progress.Stalled;
        if (!hasBegun)
            Begin();
        Residual = solver.Advance(ordered);
        if (ordered != X)
            model.Chain.Scatter(ordered, X);
        Value = problem.Value(X) + form.Penalties(X, multipliers);
        multipliers.AsSpan().Clear();
        solver.WriteMultipliers(ordered, multipliers);
        if (!double.IsFinite(Value))
            return Progress.NonFinite;
        return Residual <= allowedGap ? Progress.Settled : Progress.Moved;
    }

    public override void Tighten(in Certificate certificate) => allowedGap = Residual / Tightening;

    /// <summary>Where zero weights leave the minimum flat, Newton steps may fail and a successor do better.</summary>
    public override bool TryRecover() => !hasStalled && (hasStalled = model.Weights.Stored.Contains(0.0));

    /// <summary>The model is taken at zero, so that a far start cannot round its centres.</summary>
    private void Begin()
    {
        if (model.Weights.IsUniform)
        {
            model.Weights[0] = problem.Smooth.UniformCurvature;
        }
        else
        {
            problem.Smooth.DiagonalCurvatures(X);
            model.Chain.Gather(X, model.Weights.Stored);
        }

        X.AsSpan().Clear();
        double[] gradient = ordered == X ? model.Centres : ordered;
        problem.Smooth.Gradient(X, gradient);
        model.Centre(X, gradient);
        model.TakeTangents(X);
        solver.Start();
        hasBegun = true;
    }
}
