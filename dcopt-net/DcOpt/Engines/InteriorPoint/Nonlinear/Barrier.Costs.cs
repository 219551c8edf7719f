using static DcOpt.BarrierSettings;

namespace DcOpt;

// When the method is chosen, and how long a first-order method goes before it.
internal sealed partial class Barrier : IGrantsHeadStart
{
    private bool HasGivenHessian => Array.TrueForAll(problem.Smooth.Parts, LagrangianHessian.HasSecondDerivatives);

    /// <summary>Whether nothing is curved, so that first-order steps would only zigzag.</summary>
    private bool IsLinearProgram => problem is
    {
        CallsBack: false, HasOnlyAffineMaps: true, Smooth.IsAffine: true, Subtracted.IsEmpty: true, Simple.Core: null,
    };

    /// <summary>The multiply-adds of a first-order step.</summary>
    private double FirstOrderWork => problem.Work + Cost.OfFirstOrderEntry * problem.Size;

    public static Assessment AssessWithRows(Structure structure) => structure switch
    {
        { HasCouplings: false } => Assessment.Refused("there are no rows"),
        { CallsBack: true } or { HasCurvedRows: true } or { HasSmoothExpressions: true } =>
            Assess(structure, Cost.EvaluationsWithRows),
        { IsQuadraticProgram: true } or { HasOnlySets: false } => Assessment.Refused("other Newton steps suit it"),
        _ => AssessStored(structure),
    };

    public static Assessment AssessStored(Structure structure) =>
        structure.CallsBack || structure.Work > Cost.MaxSparseWork * (structure.Size + structure.Rows)
            ? Assessment.Refused("its matrices are not sparse")
            : Assess(structure, Cost.EvaluationsWithRows);

    public static Assessment AssessWithoutRows(Structure structure) => structure switch
    {
        { HasCouplings: true } => Assessment.Refused("there are rows"),
        { HasCallableObjective: false, HasSmoothExpressions: false } =>
            Assessment.Refused("stored terms have other Newton steps"),
        { HasCallableObjective: false, Size: <= Cost.MaxSizeForDenseSteps } =>
            Assessment.Refused("dense steps are cheap"),
        _ => Assess(structure, Cost.EvaluationsWithoutRows),
    };

    /// <summary>Few rows seldom trouble a first-order method, and stored linear ones have Newton steps there.</summary>
    public double HeadStart()
    {
        double analysis = Cost.OfAnalysedEntry * problem.Size + Cost.OfAnalysis * problem.Work;
        if (Structure.HasSmoothExpressionsIn(problem))
            return HasRows ? 0 : analysis / FirstOrderWork;
        if (!HasRows)
            return HasGivenHessian ? Cost.HeadStartWithHessian : Cost.HeadStart;
        bool hasOnlySets = Array.TrueForAll(problem.Couplings, coupling => coupling.IsSet);
        if (hasOnlySets && IsLinearProgram)
            return 0;
        if (problem.HasOnlyAffineMaps && !(problem.CallsBack && hasOnlySets))
            return Cost.HeadStartIfStored;
        return problem.RowCount < Cost.FewRows * problem.Size ? Cost.HeadStart : 0;
    }

    public double Extension(ReadOnlySpan<double> x)
    {
        if (Structure.HasSmoothExpressionsIn(problem))
            return ExtensionForExpressions(x);
        double evaluations = Cost.ShareOfFactors * Parts.Analyse(x);

        // Without rows, differences of a dense Hessian are no better than a quasi-Newton matrix.
        if (!HasRows && !HasGivenHessian && Nlp.Hessian.HasRemainder)
            return double.PositiveInfinity;
        return evaluations > Cost.LeastHeadStart ? evaluations : 0;
    }

    private static Assessment Assess(Structure structure, double evaluations) => structure switch
    {
        { IsSeparableProgram: false } => Assessment.Refused("a term is not smooth, nor a penalty on entries or rows"),
        { HasRemoteLoss: true } => Assessment.Refused("each product would be a round of communication"),
        { Size: <= SqpSettings.MaxSize, Rows: <= SqpSettings.MaxRows, HasSmoothExpressions: false } =>
            Assessment.Refused("dense steps are cheap"),
        _ when structure.CurvedWork > Cost.MaxSparseWork * (structure.Size + structure.Rows) =>
            Assessment.Refused("the Hessians of the rows are dense"),
        _ => Assessment.Evaluations(evaluations, structure),
    };

    /// <summary>
    /// The cost of some Newton steps. Without rows, few are needed only where the objective is convex; and a Hessian
    /// that is dear to write is dense, so that the ordering need not be found to know that a step is dear.
    /// </summary>
    private double ExtensionForExpressions(ReadOnlySpan<double> x)
    {
        HessianWork work = Structure.MeasureHessians(problem);
        double n = problem.Size, hessian = work.WithProducts(Cost.KrylovSteps);
        if (work.Stored > Cost.MaxSparseHessian * FirstOrderWork)
        {
            double dense = Math.Min(n * n * n, work.Stored * work.Stored / n) / 6;
            double factor = InteriorPointSettings.Cost.OfBlockedWork * dense;
            return (HasRows ? Cost.ShareOfFactors : Cost.StepsIfNonconvex) * (hessian + factor) / FirstOrderWork;
        }

        double step = (Parts.Analyse(x) * problem.Work + hessian + Cost.OfNewtonEntry * n) / FirstOrderWork;
        if (!HasRows && double.IsFinite(step) && (work.Product > 0 || !Parts.IsConvexOnFreeEntries()))
            return Cost.StepsIfNonconvex * step;
        return Cost.ShareOfFactors * step > Cost.LeastHeadStart ? Cost.ShareOfFactors * step : 0;
    }
}
