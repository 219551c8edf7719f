using static DcOpt.InteriorPointSettings;

namespace DcOpt;

/// <summary>
/// The weights ρ on the variables and δ on the multipliers. A step leaves ρ·du of the dual residual and δ·dy of the
/// primal one, so each falls while it holds its residual back. Their product must stay above the rounding, so they
/// rise when a factorisation loses pivots.
/// </summary>
internal sealed class ProximalWeights
{
    public double Rho { get; private set; }

    public double Delta { get; private set; }

    public void Reset() => Rho = Delta = Regularisation.First;

    public void Lower(PrimalDualPoint point, PrimalDualStep step)
    {
        if (HoldsBack(Rho * step.PrimalMove, point.Dual))
            Rho = Math.Max(Rho / Regularisation.Fall, Regularisation.Least);
        if (HoldsBack(Delta * step.DualMove, point.Primal))
            Delta = Math.Max(Delta / Regularisation.Fall, Regularisation.Least);
    }

    /// <summary>Raises the weight whose residual is further along.</summary>
    public bool TryRaise(PrimalDualPoint point)
    {
        bool isDualAhead = point.Dual.Residual / point.Dual.Size < point.Primal.Residual / point.Primal.Size;
        if (Rho < Regularisation.Most && (isDualAhead || Delta >= Regularisation.Most))
            Rho *= Regularisation.Rise;
        else if (Delta < Regularisation.Most)
            Delta *= Regularisation.Rise;
        else
            return false;
        return true;
    }

    private static bool HoldsBack(double left, (double Residual, double Size) measure) =>
        left > Regularisation.HeldBack * measure.Residual && left > Regularisation.Rounding * measure.Size;
}
