namespace DcOpt;

/// <summary>A term of the form Σ p(‖x_g‖₂), so that methods can work on one group at a time.</summary>
internal interface IGroupPenalty
{
    /// <summary>The profile p; where its lam is an array, that has an entry for each group.</summary>
    ScalarPenalty Penalty { get; }

    Groups Groups { get; }

    /// <summary>Writes the size of each entry of the least element of gradient + weight·∂(term)(x).</summary>
    void Residual(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, double weight, Span<double> residual);
}
