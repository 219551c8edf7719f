namespace DcOpt;

/// <summary>Σ lam·‖x_g‖₂, the group lasso (Yuan and Lin 2006).</summary>
/// <param name="lam">The weight, or one for each group.</param>
/// <param name="groups">A block size, or lists of indices.</param>
public sealed class GroupL2(Values lam, Groups groups) : RadialPenalty(new L1(lam), groups);
