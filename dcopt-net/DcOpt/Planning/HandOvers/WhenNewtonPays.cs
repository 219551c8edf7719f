namespace DcOpt;

/// <summary>
/// Quasi-Newton steps until they have cost as much as a Newton solve would, and Newton steps from then on. Easy
/// problems never pay for a factorisation, and ill-conditioned ones lose at most half their time.
/// </summary>
internal sealed class WhenNewtonPays : HandOver
{
    // The most entries for a dense Hessian, and for a dense BFGS matrix or a prox that ties entries together.
    private const int MaxDenseOrder = 2500, MaxSecantOrder = 400;

    // Up to this size a model costs less than the callbacks that it saves.
    private const int MaxOrderForCallbacks = 100;

    private const double NewtonStepsInASolve = 12;

    // The method of multipliers needs several solves, so one that takes this share of the budget shows how it will end.
    private const double InnerShare = 0.25;

    // The multiply-adds of a blocked Gram product or factorisation count as these shares of those in a gradient.
    private const double GramCost = 1.0 / 16, FactorCost = 1.0 / 8;

    // A Newton step's passes over its matrix, under a separable prox and under another, and its evaluations.
    private const double SeparablePasses = 20, TiedPasses = 200, NewtonEvaluations = 3;

    // The multiply-adds of a quasi-Newton step for each entry of x, beside its evaluation.
    private const double QuasiNewtonWork = 100;

    private readonly double mostStepsInSolve;
    private double stepsLeft;
    private int stepsInSolve;

    /// <param name="problem">The problem.</param>
    /// <param name="isInner">Whether the steps are on its augmented Lagrangian.</param>
    public WhenNewtonPays(Problem problem, bool isInner)
    {
        if (!NewtonFits(problem, isInner))
            stepsLeft = double.PositiveInfinity;
        else if (!(isInner && problem.CallsBack && problem.Size <= MaxOrderForCallbacks))
            stepsLeft = NewtonStepsInASolve * NewtonWork(problem) / (problem.Work + QuasiNewtonWork * problem.Size);
        mostStepsInSolve = isInner ? InnerShare * stepsLeft : stepsLeft;
    }

    public override bool BeginsWithFirst()
    {
        stepsInSolve = 0;
        return stepsLeft > 0;
    }

    public override bool IsDue(Progress progress)
    {
        if (double.IsInfinity(stepsLeft))
            return false;
        bool isSpent = --stepsLeft <= 0 || ++stepsInSolve >= mostStepsInSolve;
        bool isDue = progress == Progress.Stalled || (isSpent && progress == Progress.Moved);
        stepsLeft = isDue ? 0 : stepsLeft;
        return isDue;
    }

    private static bool NewtonFits(Problem problem, bool isInner)
    {
        int n = problem.Size;
        if (!problem.Simple.IsSeparable && !(problem.Simple.IsConvex && n <= MaxSecantOrder))
            return false;
        bool isExact = NewtonMatrix.HasSecondDerivatives(problem)
            && problem.Couplings.All(coupling => coupling.Outer.IsSeparable);
        return isExact ? n <= MaxDenseOrder : isInner && n <= MaxSecantOrder;
    }

    private static double NewtonWork(Problem problem)
    {
        double n = problem.Size;
        double gram = problem.Couplings.Sum(coupling => Math.Min(coupling.Map.Work, 2.0 * coupling.Size * n)) * n;
        double passes = problem.Simple.IsSeparable ? SeparablePasses : TiedPasses;
        return FactorCost * n * n * n + passes * n * n + GramCost * gram + NewtonEvaluations * problem.Work;
    }
}
