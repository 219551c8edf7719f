using static DcOpt.InteriorPointSettings;

namespace DcOpt;

/// <summary>What <see cref="InteriorPoint"/> makes once for a problem.</summary>
internal sealed record InteriorPointParts(
    ScaledQp Qp, SparseKktSolver Solver, PrimalDualPoint Point, PrimalDualStep Step, ActiveSetFinish Finish)
{
    /// <summary>
    /// Null if the rows have no entries to read, the objective is not convex, or the factor too large.
    /// </summary>
    public static InteriorPointParts? For(Problem problem)
    {
        double[] origin = new double[problem.Size];
        bool hasEntries = Array.TrueForAll(problem.Couplings, coupling => coupling.Map.Jacobian(origin).HasColumns);
        if (!hasEntries || !ConstantHessian.IsConvex(problem.Smooth, problem.Size))
            return null;
        var qp = new ScaledQp(problem);
        var solver = new SparseKktSolver { IsQuasiDefinite = true, MaxRefinements = Regularisation.Refinements };
        solver.SetMatrices(qp.Hessian, qp.Matrix);
        if (solver.FactorEntries > Cost.MaxFactorEntries)
            return null;
        var point = new PrimalDualPoint(qp);
        return new(qp, solver, point, new(qp, point, solver), new(qp, solver));
    }
}
