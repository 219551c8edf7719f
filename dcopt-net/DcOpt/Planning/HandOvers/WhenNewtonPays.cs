namespace DcOpt;

/// <summary>
/// Quasi-Newton steps until they have cost as much as a Newton solve would, and Newton steps from then on. Easy
/// problems never pay for a factorisation, and ill-conditioned ones lose at most half their time. What a sparse Newton
/// solve costs is measured only when the steps have cost as much as measuring does.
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

    // A dense step sees more of the curvature than a sparse one, so it is kept up to this many multiply-adds.
    private const double CheapDenseWork = 2e7;

    // For terms on blocks the two see the same curvature, and a dense step only settles the bounds more exactly.
    private const double CheapDenseWorkOnBlocks = 5e5;

    // Fewer quasi-Newton steps than this finish no solve, so sparse Newton steps might as well begin.
    private const double FewestUsefulSteps = 4;

    // The multiply-adds of a quasi-Newton step for each entry of x, beside its evaluation.
    private const double QuasiNewtonWork = 100;

    private readonly double stepWork, shareOfOneSolve;
    private double denseWork;

    // The problem, until the cost of its Hessians has been added to that of a dense step.
    private Problem? unmeasured;
    private Func<double>? measureSparseWork;

    // The quasi-Newton steps that a Newton solve is worth, and those taken.
    private double budget;
    private int steps, stepsInSolve;

    /// <param name="problem">The problem.</param>
    /// <param name="isInner">Whether the steps are on its augmented Lagrangian.</param>
    /// <param name="measureSparseWork">Finds the multiply-adds in a sparse Newton step.</param>
    /// <param name="mayBeDense">Whether dense steps are on offer.</param>
    public WhenNewtonPays(Problem problem, bool isInner, Func<double> measureSparseWork, bool mayBeDense = true)
    {
        denseWork = NewtonFits(problem, isInner) ? NewtonWork(problem) : double.PositiveInfinity;
        bool maySparsePay = isInner
            && ((denseWork > CheapDenseWork && SparseNewton.Fits(problem))
                || (denseWork > CheapDenseWorkOnBlocks && SemismoothNewton.Fits(problem)));
        denseWork = mayBeDense ? denseWork : double.PositiveInfinity;
        stepWork = problem.Work + QuasiNewtonWork * problem.Size;
        shareOfOneSolve = isInner ? InnerShare : 1;
        bool isDenseAtOnce = isInner && problem.CallsBack && problem.Size <= MaxOrderForCallbacks;
        budget = isDenseAtOnce && double.IsFinite(denseWork) ? 0 : StepsWorth(denseWork);
        unmeasured = budget > 0 && double.IsFinite(denseWork) ? problem : null;
        if (!maySparsePay)
            return;
        this.measureSparseWork = measureSparseWork;
        budget = Math.Min(budget, SparseNewton.WorkOfMeasuring(problem) / stepWork);
    }

    /// <summary>Whether the steps that pay are sparse ones.</summary>
    public bool IsSparse { get; private set; }

    private bool IsSpent => steps >= budget || stepsInSolve >= shareOfOneSolve * budget;

    private bool IsNegligible => shareOfOneSolve * budget < FewestUsefulSteps;

    public override bool BeginsWithFirst()
    {
        stepsInSolve = 0;
        if (IsNegligible && measureSparseWork is not null)
            ChooseNewton();
        budget = IsNegligible && IsSparse ? 0 : budget;
        return steps < budget;
    }

    public override bool IsDue(Progress progress)
    {
        if (double.IsInfinity(budget))
            return false;
        steps++;
        stepsInSolve++;
        if (WouldHandOver(progress) && unmeasured is not null)
            MeasureHessians();
        if (WouldHandOver(progress) && measureSparseWork is not null)
            ChooseNewton();
        bool isDue = double.IsFinite(budget) && WouldHandOver(progress);
        budget = isDue ? 0 : budget;
        return isDue;
    }

    private bool WouldHandOver(Progress progress) =>
        progress == Progress.Stalled || (IsSpent && progress == Progress.Moved);

    private void MeasureHessians()
    {
        double work = Structure.MeasureHessians(unmeasured!).WithProducts(unmeasured!.Size);
        unmeasured = null;
        denseWork += work;
        budget += budget > 0 && measureSparseWork is null && !IsSparse ? StepsWorth(work) : 0;
    }

    private void ChooseNewton()
    {
        double sparseWork = measureSparseWork!();
        measureSparseWork = null;
        IsSparse = sparseWork < denseWork;
        budget = StepsWorth(Math.Min(sparseWork, denseWork));
    }

    private double StepsWorth(double newtonWork) => NewtonStepsInASolve * newtonWork / stepWork;

    private static bool NewtonFits(Problem problem, bool isInner)
    {
        int n = problem.Size;
        if (!problem.Simple.IsSeparable && !(problem.Simple.IsConvex && n <= MaxSecantOrder))
            return false;
        bool isExact = NewtonMatrix.HasSecondDerivatives(problem) && problem.Couplings.All(PenaltyCurvature.IsKnown);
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
