namespace DcOpt;

/// <summary>
/// The augmented Lagrangian method for linearly constrained DC programs, Algorithm 2 of Sun and Sun (2023). Its
/// linear system (24) is factored once, on the smaller side of A.
/// </summary>
internal sealed class LcdcAlm : Method
{
    private readonly Problem problem;
    private readonly MethodSettings settings;
    private readonly LipschitzConstant lipschitz;
    private readonly SubtractedProx proxOfG;
    private readonly LinearOperator matrix;
    private readonly RegularisedNormalEquations equations;
    private readonly double? givenMu, givenRho;
    private readonly double beta;
    private readonly double[] lambda, weights, misfit, gradient, pulled;
    private double[] next;
    private double mu, rho;

    public LcdcAlm(Problem problem, MethodSettings settings)
        : base(problem.Size)
    {
        (this.problem, this.settings, lipschitz, proxOfG) = (problem, settings, new(problem, settings), new(problem));
        (givenMu, givenRho, beta) = (settings.Positive("mu"), settings.Positive("rho"), settings.Between("beta", 0, 2) ?? 1);
        matrix = EqualityRows.Matrix(problem);
        weights = Vec.Filled(matrix.Rows, 1);
        equations = new RegularisedNormalEquations(IsWide || IsRhoShared ? matrix : EqualityRows.Balanced(matrix, weights), onRows: IsWide);
        (lambda, misfit) = (new double[matrix.Rows], new double[matrix.Rows]);
        (gradient, pulled, next, Z) = (new double[X.Length], new double[X.Length], new double[X.Length], new double[X.Length]);
    }

    public double[] Z { get; }

    public override ReadOnlySpan<double> Multipliers => lambda;

    public override ReadOnlySpan<double> SubtractedSlope => proxOfG.Slope;

    private bool IsWide => matrix.Rows <= matrix.Columns;

    /// <summary>With ρ left to us each row gets its own, so that rescaling a row changes nothing.</summary>
    private bool IsRhoShared => givenRho is not null || settings.FollowsPaper;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        lambda.AsSpan().Clear();
        lipschitz.Start(X);
        Factor();
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers) => multipliers.CopyTo(lambda);

    public override Progress Step()
    {
        double value = problem.Smooth.Gradient(X, gradient);
        if (!double.IsFinite(value) || !Vec.IsFinite(gradient))
            return Progress.NonFinite;
        for (Solve(); givenMu is null && !lipschitz.Accepts(X, value, gradient, next); Solve())
            Factor();
        Vec.AddScaled(1, misfit, lambda);
        Accept(ref next);
        proxOfG.Solve(Z, mu, 1e-3 * Residual);
        Progress progress = Report(Math.Max(proxOfG.Advance(X, beta, Z), Vec.MaxDistance(X, next)) / mu);
        if (settings.PaperTolerance is not double limit)
            return progress;

        // Definition 3, with its ξ = ∇f(x) − ∇f(previous x) + (y − x)/μ bounded by the triangle inequality.
        EqualityRows.Misfit(problem, X, misfit);
        double apart = Math.Sqrt(Vec.SquaredDistance(X, proxOfG.Point)), xi = apart / mu + lipschitz.Value * Math.Sqrt(Vec.SquaredDistance(X, next));
        return Math.Max(Vec.Norm(misfit), Math.Max(apart, xi)) <= limit ? Progress.PaperRuleMet : progress;
    }

    private void Factor()
    {
        mu = givenMu ?? (settings.FollowsPaper ? 0.5 : 1) / lipschitz.Value;
        rho = givenRho ?? (settings.FollowsPaper ? PaperRho() : 1e6 / (mu * Math.Max(equations.LargestDiagonal, 1e-200)));
        if (IsWide && !IsRhoShared)
            equations.SetShift(0, 1e-7);
        else
            equations.SetShift(1 / (rho * mu));
        proxOfG.Start(X, mu, settings.FollowsPaper, Z);
    }

    /// <summary>Ten times the least ρ that (27) allows, as in section 6.3.</summary>
    private double PaperRho()
    {
        equations.SetShift(0);
        var (smallest, largest) = Lanczos.Extremes(equations, Math.Min(matrix.Rows, matrix.Columns), 1e-7, bothEnds: true);
        double sigma = Math.Max(smallest, 1e-6 * largest), c1 = Math.Max(1 / mu - lipschitz.Value, 0.01 / mu) / 2, nu = Math.Min(c1, (1 / beta - 0.5) / mu);
        double c3 = 3 / (mu * mu * sigma), c4 = 3 * lipschitz.Value * lipschitz.Value / sigma;
        return 10 * Math.Max(c3 / (c1 - nu / 2), 2 * Math.Max(c3, c4) / nu);
    }

    /// <summary>Puts the solution of (24) in next, and the change of the multipliers in misfit.</summary>
    private void Solve()
    {
        matrix.MultiplyTransposed(lambda, pulled);
        Vec.AddScaled(1, gradient, pulled);
        Vec.Step(Z, -mu, pulled, next);
        EqualityRows.Misfit(problem, next, misfit);
        if (IsWide)
        {
            equations.Solve(misfit);
            matrix.MultiplyTransposed(misfit, pulled);
            Vec.Subtract(next, pulled, next);
            Vec.Scale(1 / mu, misfit);
            return;
        }

        Vec.Multiply(weights, misfit, misfit);
        matrix.MultiplyTransposed(misfit, pulled);
        equations.Solve(pulled);
        Vec.Subtract(next, pulled, next);
        EqualityRows.Misfit(problem, next, misfit);
        Vec.Multiply(weights, misfit, misfit);
        Vec.Scale(rho, misfit);
    }
}
