namespace DcOpt;

/// <summary>A scalar penalty on the singular values.</summary>
/// <param name="penalty">The penalty, with one lam for all of them.</param>
public sealed class Spectral(ScalarPenalty penalty) : SingularValueTerm(Uniform(penalty))
{
    private static ScalarPenalty Uniform(ScalarPenalty penalty)
    {
        ArgumentNullException.ThrowIfNull(penalty);
        Require.That(penalty.Lam.IsScalar, "penalty must have one lam for all singular values, not an array.");
        return penalty;
    }
}
