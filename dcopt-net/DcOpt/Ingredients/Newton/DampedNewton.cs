namespace DcOpt;

/// <summary>What minimising a model came to.</summary>
internal enum ModelStep
{
    /// <summary>Another model would not improve the point.</summary>
    Final,

    /// <summary>The model is exact, so its step was taken without a search.</summary>
    Taken,

    /// <summary>The step has yet to be checked against the objective.</summary>
    Proposed,
}

/// <summary>The steps of <see cref="DampedNewton"/>, in the order of their use. Its user holds the iterate.</summary>
internal interface INewtonProblem
{
    /// <param name="iteration">How many models this run has minimised.</param>
    void UpdateDerivatives(int iteration);

    /// <param name="iteration">How many models this run has minimised.</param>
    bool IsSolved(int iteration);

    /// <summary>Sets up the model with this damping on its diagonal. False if that leaves it nonconvex.</summary>
    bool TryBuildModel(double damping);

    ModelStep MinimiseModel();

    /// <summary>Moves along the proposed step, and returns the multiple of it that was taken; 0 if none was.</summary>
    double SearchLine();
}

/// <summary>
/// Proximal Newton steps (Lee, Sun and Saunders 2014) with a line search and Levenberg–Marquardt damping. The damping
/// follows the length of the steps, and lasts from one run to the next.
/// </summary>
internal sealed class DampedNewton(INewtonProblem problem, DampingRule rule)
{
    // A nonconvex model has its damping multiplied by the first until it is convex, or the damping reaches the second.
    private const double ConvexifyingFactor = 10, MaxDamping = 1e30;

    private double damping = rule.Initial;

    /// <summary>Runs until the problem is solved, no step helps, or a limit is met. Returns the steps taken.</summary>
    public int Run(int maxModels, int maxSteps = int.MaxValue)
    {
        int steps = 0;
        for (int iteration = 0; iteration < maxModels && steps < maxSteps && !SolveScope.ShouldStop(); iteration++)
        {
            problem.UpdateDerivatives(iteration);
            if (problem.IsSolved(iteration) || !TryBuildConvexModel())
                break;

            ModelStep step = problem.MinimiseModel();
            if (step == ModelStep.Final)
                break;

            if (step == ModelStep.Taken || TrySearchLine())
                steps++;
            else if (rule.IsExhausted(damping))
                break;
        }

        return steps;
    }

    /// <summary>Takes back the damping that failed steps have added, so that a later run can move again.</summary>
    public void Relax() => damping = Math.Min(damping, rule.Initial);

    private bool TryBuildConvexModel()
    {
        for (; damping < MaxDamping; damping *= ConvexifyingFactor)
        {
            if (problem.TryBuildModel(damping))
                return true;
        }

        return false;
    }

    private bool TrySearchLine()
    {
        double length = problem.SearchLine();
        damping = rule.Next(damping, length);
        return length > 0;
    }
}
