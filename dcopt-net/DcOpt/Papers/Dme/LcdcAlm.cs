namespace DcOpt;

/// <summary>
/// The augmented Lagrangian method for linearly constrained DC programs, Algorithm 2 of Sun and Sun (2023). Its
/// linear system (24) is factored once, on the smaller side of A.
/// </summary>
internal sealed class LcdcAlm : Method
{
    /// <summary>Keeps ρ finite when A is zero.</summary>
    private const double MinDiagonal = 1e-200;

    private readonly Problem problem;
    private readonly DmeSettings settings;
    private readonly double? paperTolerance;
    private readonly double beta;
    private readonly LipschitzConstant lipschitz;
    private readonly SubtractedProx proxOfG;
    private readonly LinearOperator matrix;
    private readonly RegularisedNormalEquations equations;
    private readonly double[] lambda, lambdaChange, rowWeights, misfit, gradient, scratch;
    private double[] next;
    private double mu, rho;

    public LcdcAlm(Problem problem, MethodSettings options)
        : base(problem.Size)
    {
        this.problem = problem;
        settings = DmeSettings.For(options);
        paperTolerance = options.PaperTolerance;
        beta = options.Between("beta", 0, 2) ?? settings.Beta;
        lipschitz = new(problem, options);
        proxOfG = new(problem);
        matrix = EqualityRows.Matrix(problem);
        rowWeights = Vec.Filled(matrix.Rows, 1);
        LinearOperator weighted = settings.AdaptsRho && !IsWide ? EqualityRows.Balanced(matrix, rowWeights) : matrix;
        equations = new RegularisedNormalEquations(weighted, onRows: IsWide);
        lambda = new double[matrix.Rows];
        lambdaChange = new double[matrix.Rows];
        misfit = new double[matrix.Rows];
        gradient = new double[problem.Size];
        scratch = new double[problem.Size];
        next = new double[problem.Size];
        Z = new double[problem.Size];
    }

    /// <summary>The proximal centre z.</summary>
    public double[] Z { get; }

    public override ReadOnlySpan<double> Multipliers => lambda;

    public override ReadOnlySpan<double> SubtractedSlope => proxOfG.Slope;

    private bool IsWide => matrix.Rows <= matrix.Columns;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        lambda.AsSpan().Clear();
        lipschitz.Start(X);
        SetParameters();
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers) => multipliers.CopyTo(lambda);

    public override Progress Step()
    {
        double value = problem.Smooth.Gradient(X, gradient);
        if (!double.IsFinite(value) || !Vec.IsFinite(gradient))
            return Progress.NonFinite;
        SolveSubproblem();
        while (settings.Mu is null && !lipschitz.Accepts(X, value, gradient, next))
        {
            SetParameters();
            SolveSubproblem();
        }

        Vec.AddScaled(1, lambdaChange, lambda);
        Accept(ref next);
        proxOfG.Solve(Z, mu, settings.ProxShareOfResidual * Residual);
        double apart = proxOfG.Advance(X, beta, Z);
        Progress progress = Report(Math.Max(apart, Vec.MaxDistance(X, next)) / mu);
        return paperTolerance is double limit && Stationarity(previous: next) <= limit
            ? Progress.PaperRuleMet
            : progress;
    }

    /// <summary>Definition 3, with ξ = ∇f(x) − ∇f(previous) + (y − x)/μ bounded by the triangle inequality.</summary>
    private double Stationarity(ReadOnlySpan<double> previous)
    {
        EqualityRows.Misfit(problem, X, misfit);
        double apart = Math.Sqrt(Vec.SquaredDistance(X, proxOfG.Point));
        double xi = apart / mu + lipschitz.Value * Math.Sqrt(Vec.SquaredDistance(X, previous));
        return Math.Max(Vec.Norm(misfit), Math.Max(apart, xi));
    }

    /// <summary>Chooses μ and ρ for the current L, and with them the linear system and z.</summary>
    private void SetParameters()
    {
        mu = settings.Mu ?? settings.LcdcMuTimesL / lipschitz.Value;
        rho = settings.AdaptsRho
            ? settings.LcdcPenalty / (mu * Math.Max(equations.LargestDiagonal, MinDiagonal))
            : settings.Rho ?? settings.LcdcBoundMultiple * LeastRho();
        if (settings.AdaptsRho && IsWide)
            equations.SetShift(0, settings.LcdcRowShift);
        else
            equations.SetShift(1 / (rho * mu));
        proxOfG.Start(X, mu, settings.StartsCentreAtX, Z);
    }

    /// <summary>The least ρ that (27) allows, from the constants of (16) and (26).</summary>
    private double LeastRho()
    {
        equations.SetShift(0);
        int order = Math.Min(matrix.Rows, matrix.Columns);
        var (smallest, largest) = Lanczos.Extremes(equations, order, settings.SpectrumAccuracy, bothEnds: true);
        double sigma = Math.Max(smallest, settings.MinEigenvalueShare * largest);
        double c1 = Math.Max(1 / mu - lipschitz.Value, settings.MinDescentMargin / mu) / 2;
        double c2 = (1 / beta - 0.5) / mu;
        double c3 = 3 / (mu * mu * sigma);
        double c4 = 3 * lipschitz.Value * lipschitz.Value / sigma;
        double nu = Math.Min(c1, c2);
        return Math.Max(c3 / (c1 - nu / 2), 2 * Math.Max(c3, c4) / nu);
    }

    /// <summary>Puts the solution of (24) in next, and ρ(A·next − b) in lambdaChange.</summary>
    private void SolveSubproblem()
    {
        // First the solution without the penalty, then the correction that its misfit asks for.
        matrix.MultiplyTransposed(lambda, scratch);
        Vec.AddScaled(1, gradient, scratch);
        Vec.Step(Z, -mu, scratch, next);
        if (IsWide)
            CorrectThroughRows();
        else
            CorrectThroughColumns();
    }

    /// <summary>Solves with AAᵀ + I/ρμ.</summary>
    private void CorrectThroughRows()
    {
        EqualityRows.Misfit(problem, next, lambdaChange);
        equations.Solve(lambdaChange);
        matrix.MultiplyTransposed(lambdaChange, scratch);
        Vec.Subtract(next, scratch, next);
        Vec.Scale(1 / mu, lambdaChange);
    }

    /// <summary>Solves with AᵀWA + I/ρμ, where W holds the weights of the rows.</summary>
    private void CorrectThroughColumns()
    {
        EqualityRows.Misfit(problem, next, misfit);
        Vec.Multiply(rowWeights, misfit, misfit);
        matrix.MultiplyTransposed(misfit, scratch);
        equations.Solve(scratch);
        Vec.Subtract(next, scratch, next);
        EqualityRows.Misfit(problem, next, misfit);
        Vec.Multiply(rowWeights, misfit, lambdaChange);
        Vec.Scale(rho, lambdaChange);
    }
}
