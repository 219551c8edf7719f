namespace DcOpt;

/// <summary>
/// A regularised proximal Newton method (Lee, Sun and Saunders 2014) on a dense generalised Hessian. On an augmented
/// Lagrangian it is the semismooth Newton method of QPALM (Hermans, Themelis and Patrinos 2022), with exact bounds.
/// <see cref="DampedNewton"/> runs the steps below in their order.
/// </summary>
internal sealed class ProximalNewton : ModelSteps, INewtonProblem
{
    private readonly NewtonMatrix hessian;
    private readonly ReducedModel model;
    private readonly DampedNewton newton;
    private readonly double[] direction;

    public ProximalNewton(
        Problem problem, Envelope? envelope, ReadOnlySpan<double> x, Func<IObjective, Method> createMinimiser)
        : base(envelope ?? (IObjective)problem, problem.Simple, x.Length)
    {
        hessian = new NewtonMatrix(problem, envelope, x);
        IKktSolver? convexityTest = hessian.IsSurelyConvex ? null : new DenseKktSolver();
        model = new ReducedModel(Simple, X, GradientAtX, convexityTest, createMinimiser);
        newton = new DampedNewton(this, ProximalNewtonSettings.Damping);
        direction = new double[x.Length];
    }

    protected override Progress Descend()
    {
        if (newton.Run(ProximalNewtonSettings.MaxModels, maxSteps: 1) == 0)
        {
            newton.Relax();
            return Progress.Stalled;
        }

        hessian.Update(X, GradientAtX, Search.Point, Search.Gradient);
        return Advance();
    }

    /// <summary>After a failed step the point is the same, but a BFGS matrix is suspect and starts afresh.</summary>
    void INewtonProblem.UpdateDerivatives(int iteration)
    {
        if (iteration > 0 && !hessian.TryForget())
            return;
        hessian.Build(X);
        model.Reduce(hessian.Matrix, Residuals);
    }

    /// <summary>That is for the caller to judge, between steps.</summary>
    bool INewtonProblem.IsSolved(int iteration) => false;

    bool INewtonProblem.TryBuildModel(double damping) => model.TryDamp(damping, Residual);

    ModelStep INewtonProblem.MinimiseModel()
    {
        double target = Math.Min(Target, ProximalNewtonSettings.MaxTargetShare * Residual);
        double accuracy = Math.Max(
            ProximalNewtonSettings.ForcingTerm * Residual, ProximalNewtonSettings.ShareOfTarget * target);
        model.Minimise(accuracy, direction);
        return ModelStep.Proposed;
    }

    double INewtonProblem.SearchLine() => TrySearch(direction) ? Search.Length : 0;
}
