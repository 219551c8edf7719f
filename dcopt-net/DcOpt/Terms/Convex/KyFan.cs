namespace DcOpt;

/// <summary>
/// lam times the sum of the k largest singular values. Nuclear − KyFan vanishes exactly up to rank k.
/// </summary>
/// <param name="lam">The weight.</param>
/// <param name="k">How many singular values count, at least 1.</param>
public sealed class KyFan(double lam, int k) : SingularValueTerm(new TopK(lam, k), k);
