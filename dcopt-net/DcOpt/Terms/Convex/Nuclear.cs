namespace DcOpt;

/// <summary>lam times the sum of the singular values.</summary>
/// <param name="lam">The weight.</param>
public sealed class Nuclear(double lam) : SingularValueTerm(new L1(lam));
