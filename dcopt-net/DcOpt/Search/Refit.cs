namespace DcOpt;

/// <summary>
/// Quick solves of a problem whose strengths or bounds a move changes in place. Unlike <see cref="Trials"/> they go
/// by the engine's own residual, and ask the certificate only whether the constraints hold.
/// </summary>
internal sealed class Refit(Problem problem, Request request)
{
    /// <summary>The most iterations with couplings, where each is a whole inner solve.</summary>
    private const int MaxOuterSteps = 25;

    /// <summary>The relative violation up to which a refit counts as feasible.</summary>
    private const double FeasibilityTolerance = 1e-3;

    /// <summary>The relative amount added to a constrained refit's value, lest its violation pass for a gain.</summary>
    private const double ViolationMargin = 1e-5;

    private readonly Method engine = Planner.Plan(problem, problem.Couplings.Length > 0 ? Request.Inner : request);

    public double[] X => engine.X;

    /// <summary>The objective at X; infinite if that is not feasible.</summary>
    public double Value
    {
        get
        {
            if (problem.Couplings.Length == 0)
                return double.IsNaN(engine.Value) ? problem.Objective(X) : engine.Value;
            if (!Certifier.Evaluate(X, engine).IsFeasible)
                return double.PositiveInfinity;
            double value = problem.Objective(X);
            return problem.IsConstrained ? value + ViolationMargin * Math.Abs(value) : value;
        }
    }

    public ReadOnlySpan<double> Multipliers => engine.Multipliers;

    private Certifier Certifier => field ??= new(problem, new Tolerance(FeasibilityTolerance));

    /// <summary>Runs until the residual is this share of the gradient at the start, or of the engine's first.</summary>
    public void Solve(ReadOnlySpan<double> from, double reduction, int maxSteps, Span<double> gradient = default)
    {
        if (!gradient.IsEmpty)
            problem.Gradient(from, gradient);
        engine.Start(from);
        double first = gradient.IsEmpty ? engine.Residual : Vec.MaxAbs(gradient);
        engine.Run(reduction * first, problem.Couplings.Length > 0 ? MaxOuterSteps : maxSteps);
    }
}
