namespace DcOpt;

/// <summary>
/// The sparsest point in a set of Ax − b, by a few solves of P(x) + ½ρ‖Ax − b‖². A working set makes each of them touch
/// only the columns in use, and keeps their Gram matrix from one solve to the next.
/// </summary>
internal abstract class Pursuit : Method
{
    // The most rows, since the set may need as many columns; a sparse matrix has cheaper ways sooner.
    private const int MaxDenseRows = 3000, MaxSparseRows = 300;

    private const double TypicalEvaluations = 40;

    // The first ρ, as a multiple of the one at which zero stops being the solution.
    private const double FirstPenalty = 100;

    // A solve aims at this share of the relative gap in the rows, times the slope of P, and at no more than that share.
    private const double ForcingTerm = 0.1, RoughestSolve = 1e-2;

    // The first certificate is asked for at this share of the tolerance.
    private const double ShareOfTolerance = 0.01;

    private const int MaxSteps = 60, MaxInnerSteps = 300;

    private readonly Problem problem;
    private readonly Func<Problem, Method> createSolver;
    private readonly ProximalTerm linear;
    private readonly Term loss;
    private readonly double[] targets, multipliers, pull;
    private readonly double slope, firstPenalty;
    private readonly double? tolerance;
    private Method? solver;
    private double gap;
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
        Matrix = rows.Map.Jacobian(X);
        linear = new(X.Length);
        pull = new double[X.Length];
        multipliers = new double[rows.Size];
        Misfit = new double[rows.Size];
        targets = new double[rows.Size];
        rows.Map.Apply(X, targets);
        for (int i = 0; i < targets.Length; i++)
            targets[i] = Limits.Clip(rows.Outer.Box, i, 0) - targets[i];
        Weights = evensRows ? EvenWeights(Matrix) : [];
        loss = new LeastSquares(Matrix, targets, Weights).Bind(problem.Binding);
        slope = problem.Simple.TypicalSlope(1);
        tolerance = request.Tolerance?.Relative;
        TargetSize = Math.Sqrt(2 * loss.Gradient(X, pull));
        firstPenalty = FirstPenalty * slope / Vec.MaxAbs(pull);
    }

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public override bool HasGivenUp => steps >= MaxSteps || !(firstPenalty > 0 && double.IsFinite(firstPenalty));

    protected LinearOperator Matrix { get; }

    /// <summary>The weight of each row in the penalty; empty if all are 1.</summary>
    protected double[] Weights { get; }

    /// <summary>Ax − b.</summary>
    protected double[] Misfit { get; }

    /// <summary>The weighted norm of b.</summary>
    protected double TargetSize { get; }

    /// <summary>ρ as a multiple of the first.</summary>
    protected double Stiffness
    {
        get;
        set
        {
            solver = value == field ? solver : null;
            field = value;
        }
    } = 1;

    /// <summary>Whether each solve is shifted by the multipliers of the last.</summary>
    protected abstract bool ShiftsSolves { get; }

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        steps = 0;
        gap = double.PositiveInfinity;
        if (problem.ProximalTerm is null)
            multipliers.AsSpan().Clear();
        Target = Math.Min(Target, ShareOfTolerance * tolerance * slope ?? Target);
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers) => multipliers.CopyTo(this.multipliers);

    public override Progress Step()
    {
        steps++;
        double penalty = Stiffness * firstPenalty;
        solver ??= createSolver(Penalised(penalty));
        SetLinearTerm();
        solver.Start(X);
        double accuracy = slope * Math.Min(ForcingTerm * gap, RoughestSolve);
        if (solver.Run(Math.Max(accuracy, ForcingTerm * Math.Min(Target, accuracy / ForcingTerm)), MaxInnerSteps)
            is Progress.NonFinite or Progress.Unbounded)
        {
            steps = MaxSteps;
            return Progress.Moved;
        }

        solver.X.CopyTo(X, 0);
        double misfit = Math.Sqrt(2 * loss.Value(X));
        Vec.Subtract(((IRowLoss)loss).Predictions, targets, Misfit);
        for (int i = 0; i < multipliers.Length; i++)
        {
            double move = penalty * (Weights.Length > 0 ? Weights[i] : 1) * Misfit[i];
            multipliers[i] = ShiftsSolves ? multipliers[i] + move : move;
        }

        double residual = solver.Residual;
        if (Environment.GetEnvironmentVariable("DBG") != null) Console.WriteLine($"  p {SolveScope.Seconds:F3} st {Stiffness:G2} acc {accuracy:G2} tgt {Target:G2} res {residual:G2} gap {misfit / TargetSize:G2} nnz {Vec.Nonzeros(X)} {solver.Stage}");
        gap = Adapt(misfit, gap);
        return Report(Math.Max(residual, slope * gap));
    }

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
        const double EvenEnough = 100;
        double[] squares = new double[matrix.Rows];
        matrix.SquaredNorms(ofColumns: false, squares);
        double largest = Vec.MaxAbs(squares);
        bool isEven = Array.TrueForAll(squares, square => EvenEnough * square >= largest);
        return isEven ? [] : [.. squares.Select(square => square > 0 ? largest / square : 1)];
    }

    private Problem Penalised(double penalty) => problem.With(
        linear, keepSubtracted: false, couplings: [], smooth: new([.. problem.Smooth.Parts, new(penalty, loss)], X.Length));

    private void SetLinearTerm()
    {
        linear.Slope.AsSpan().Clear();
        if (ShiftsSolves && Vec.MaxAbs(multipliers) > 0)
            Matrix.MultiplyTransposed(multipliers, linear.Slope);
        X.CopyTo(linear.Centre, 0);
        problem.ProximalTerm?.AddGradient(X, linear.Slope);
        linear.Curvature = problem.ProximalTerm?.Curvature ?? 0;
    }
}
