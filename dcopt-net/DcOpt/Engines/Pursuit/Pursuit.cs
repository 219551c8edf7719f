namespace DcOpt;

/// <summary>
/// The sparsest point in a set of Ax − b, by a few solves of P(x) + ½ρ‖Ax − b‖². A working set makes each of them touch
/// only the columns in use, and keeps their Gram matrix from one solve to the next. A large ρ needs as many columns as
/// there are rows, and then a <see cref="DualProjection"/> takes its place.
/// </summary>
internal abstract class Pursuit : Method
{
    // The most rows, since the set may need as many columns; a sparse matrix has cheaper ways sooner.
    private const int MaxDenseRows = 3000, MaxSparseRows = 300;

    private const double TypicalEvaluations = 40;

    // The first ρ, as a multiple of the one at which zero stops being the solution.
    private const double FirstPenalty = 100;

    // The most stiffness for a working set, and the most where a projection costs no more than so many multiply-adds.
    private const double MaxGramStiffness = 1e3, MaxStiffnessIfCheap = 10, CheapProjection = 1e8;

    // A solve aims at this share of the relative gap in the rows, times the slope of P, and at no more than that share.
    private const double ForcingTerm = 0.1, RoughestSolve = 1e-2;

    // The first certificate is asked for at this share of the tolerance.
    private const double ShareOfTolerance = 0.01;

    // Rows are weighted to one length if their squared lengths differ by more than this factor.
    private const double EvenEnough = 100;

    private const int MaxSteps = 30, MaxInnerSteps = 100;

    private readonly Problem problem;
    private readonly Func<Problem, Method> createSolver;
    private readonly LinearOperator matrix;
    private readonly ProximalTerm linear;
    private readonly Term loss;
    private readonly double[] targets, weights, penalties, multipliers, pull;
    private readonly double slope, firstPenalty, firstTarget;
    private DualProjection? projection;
    private Method? solver;
    private double solverStiffness, gap;
    private int steps;

    /// <param name="problem">A problem with <see cref="Structure.PursuedRows"/>.</param>
    /// <param name="request">What is asked.</param>
    /// <param name="createSolver">Makes the engine for a penalised problem.</param>
    /// <param name="evensRows">Whether rows of very different lengths may be weighted to the same.</param>
    protected Pursuit(Problem problem, Request request, Func<Problem, Method> createSolver, bool evensRows)
        : base(problem.Size)
    {
        this.problem = problem;
        this.createSolver = createSolver;
        Coupling rows = problem.Couplings[0];
        matrix = rows.Map.Jacobian(X);
        linear = new(X.Length);
        pull = new double[X.Length];
        multipliers = new double[rows.Size];
        penalties = new double[rows.Size];
        targets = new double[rows.Size];
        rows.Map.Apply(X, targets);
        for (int i = 0; i < targets.Length; i++)
            targets[i] = Limits.Clip(rows.Outer.Box, i, 0) - targets[i];
        weights = evensRows ? EvenWeights(matrix) : [];
        loss = new LeastSquares(matrix, targets, weights).Bind(problem.Binding);
        slope = problem.Simple.TypicalSlope(1);
        firstTarget = ShareOfTolerance * slope * (request.Tolerance?.Relative ?? double.PositiveInfinity);
        TargetSize = Math.Sqrt(2 * loss.Gradient(X, pull));
        firstPenalty = FirstPenalty * slope / Vec.MaxAbs(pull);
    }

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public override bool HasGivenUp => steps >= MaxSteps || !(firstPenalty > 0 && double.IsFinite(firstPenalty));

    /// <summary>The weighted norm of b.</summary>
    protected double TargetSize { get; }

    /// <summary>ρ as a multiple of the first.</summary>
    protected double Stiffness { get; set; } = 1;

    /// <summary>The most stiffness that is left to the working set.</summary>
    protected double GramStiffness =>
        CanProject && (double)matrix.Rows * matrix.Rows * matrix.Columns <= CheapProjection
            ? MaxStiffnessIfCheap
            : MaxGramStiffness;

    protected bool CanProject => DualProjection.Fits(matrix, problem.Simple) && !(problem.ProximalTerm?.Curvature > 0);

    /// <summary>Whether each solve is shifted by the multipliers of the last.</summary>
    protected abstract bool ShiftsSolves { get; }

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        steps = 0;
        gap = double.PositiveInfinity;
        if (problem.ProximalTerm is null)
            multipliers.AsSpan().Clear();
        Target = Math.Min(Target, firstTarget);
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers) => multipliers.CopyTo(this.multipliers);

    public override Progress Step()
    {
        steps++;
        if (!ShiftsSolves)
            multipliers.AsSpan().Clear();
        for (int i = 0; i < penalties.Length; i++)
            penalties[i] = Stiffness * firstPenalty * (weights.Length > 0 ? weights[i] : 1);
        double residual = Stiffness <= GramStiffness ? SolveOnWorkingSet() : SolveByProjection();
        if (!double.IsFinite(residual))
        {
            TryRecover();
            return Progress.Moved;
        }

        gap = Adapt(Math.Sqrt(2 * loss.Value(X)), gap);
        return Report(Math.Max(residual, slope * gap));
    }

    /// <summary>Leaves the rest to the successor.</summary>
    public override bool TryRecover()
    {
        steps = MaxSteps;
        return true;
    }

    protected static Assessment Assess(Structure structure, Func<Coupling, bool> takes) =>
        structure.PursuedRows is { } rows && takes(rows) && rows.Size <= MostRows(rows, structure)
            ? Assessment.Evaluations(TypicalEvaluations, structure)
            : Assessment.Refused("it is not a norm under a few linear rows");

    /// <summary>Sets the stiffness of the next solve. Returns the gap in the rows, as a share of b.</summary>
    protected abstract double Adapt(double misfit, double lastGap);

    private static int MostRows(Coupling rows, Structure structure) =>
        rows.Map.Work >= (long)rows.Size * structure.Size / 2 ? MaxDenseRows : MaxSparseRows;

    private static double[] EvenWeights(LinearOperator matrix)
    {
        double[] squares = new double[matrix.Rows];
        matrix.SquaredNorms(ofColumns: false, squares);
        double largest = Vec.MaxAbs(squares);
        bool isEven = Array.TrueForAll(squares, square => EvenEnough * square >= largest);
        return isEven ? [] : [.. squares.Select(square => square > 0 ? largest / square : 1)];
    }

    /// <summary>Moves x and the multipliers. Returns the residual, or NaN after a failure.</summary>
    private double SolveOnWorkingSet()
    {
        if (solver is null || solverStiffness != Stiffness)
        {
            var smooth = new TermSum([.. problem.Smooth.Parts, new(Stiffness * firstPenalty, loss)], X.Length);
            solver = createSolver(problem.With(linear, keepSubtracted: false, couplings: [], smooth: smooth));
            solverStiffness = Stiffness;
        }

        linear.Slope.AsSpan().Clear();
        if (Vec.MaxAbs(multipliers) > 0)
            matrix.MultiplyTransposed(multipliers, linear.Slope);
        X.CopyTo(linear.Centre, 0);
        problem.ProximalTerm?.AddGradient(X, linear.Slope);
        linear.Curvature = problem.ProximalTerm?.Curvature ?? 0;
        solver.Start(X);
        double accuracy = Math.Min(RoughestSolve * slope, ForcingTerm * Math.Max(gap * slope, Target));
        if (solver.Run(accuracy, MaxInnerSteps) != Progress.Settled)
            return double.NaN;
        solver.X.CopyTo(X, 0);
        loss.Value(X);
        for (int i = 0; i < multipliers.Length; i++)
            multipliers[i] += penalties[i] * (((IRowLoss)loss).Predictions[i] - targets[i]);
        return solver.Residual;
    }

    /// <inheritdoc cref="SolveOnWorkingSet"/>
    private double SolveByProjection()
    {
        if (!CanProject)
            return double.NaN;
        problem.Gradient(X, pull);
        projection ??= new(matrix, problem.Simple);
        return projection.TrySolve(pull, targets, penalties, multipliers, X) ? 0 : double.NaN;
    }
}
