namespace DcOpt;

/// <summary>The engine for a weighted distance with ℓ1 norms or a count of jumps along a chain: one prox.</summary>
internal sealed class ChainProx : Method
{
    private const double TypicalEvaluations = 10;

    // After a failed certificate, the solver's relative gap must fall by this factor before the next.
    private const double Tightening = 10;

    private readonly Problem problem;
    private readonly ChainModel model;
    private readonly IChainSolver solver;
    private readonly double tolerance;
    private readonly double[] multipliers, ordered;
    private double allowedGap;
    private bool hasBegun;

    public ChainProx(Problem problem, Tolerance tolerance)
        : base(problem.Size)
    {
        this.problem = problem;
        this.tolerance = tolerance.Relative;
        ChainForm form = ChainForm.Of(problem)!;
        model = new(form, hasUniformWeights: !double.IsNaN(problem.Smooth.UniformCurvature));
        solver = SolverFor(form, model);
        multipliers = new double[problem.RowCount];
        ordered = model.Chain.Stride == 1 ? X : new double[X.Length];
    }

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public static Assessment Assess(Structure structure) => structure.Chain is { IsOneProx: true }
        ? Assessment.Evaluations(TypicalEvaluations, structure)
        : Assessment.Refused("the problem is not one prox on a chain");

    public static IChainSolver SolverFor(ChainForm form, ChainModel model) => form switch
    {
        { CountsJumps: true } => new Potts(model),
        { Chain.IsFirstDifferences: true } => new TotalVariation(model),
        _ => new BandedNewton(model),
    };

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        allowedGap = tolerance;
        hasBegun = false;
    }

    public override Progress Step()
    {
        if (Residual == 0)
            return Progress.Stalled;
        if (!hasBegun)
            Begin();
        Residual = solver.Advance(ordered);
        solver.WriteMultipliers(ordered, multipliers);
        if (ordered != X)
            model.Chain.Scatter(ordered, X);
        if (!Vec.IsFinite(X))
            return Progress.NonFinite;
        return Residual <= allowedGap ? Progress.Settled : Progress.Moved;
    }

    public override void Tighten(in Certificate certificate) => allowedGap = Residual / Tightening;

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
