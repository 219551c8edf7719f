namespace DcOpt;

/// <summary>lam·max|xⱼ|.</summary>
/// <param name="lam">The weight.</param>
public sealed class LInf(double lam) : TopK(lam, 1);
