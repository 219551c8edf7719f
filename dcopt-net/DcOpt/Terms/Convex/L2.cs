namespace DcOpt;

/// <summary>lam·‖x‖₂, not squared.</summary>
/// <param name="lam">The weight.</param>
public sealed class L2(double lam) : RadialPenalty(new L1(lam), Groups.Whole);
