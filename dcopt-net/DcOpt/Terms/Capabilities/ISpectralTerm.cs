namespace DcOpt;

/// <summary>A term whose prox is a decomposition of the matrix.</summary>
internal interface ISpectralTerm
{
    /// <summary>The term as a function of each singular value, if it is one that favours low rank.</summary>
    SpectralProfile? Profile => null;

    /// <summary>
    /// A point of the domain near the prox, from a subspace that follows v from call to call. It nears the prox as v
    /// settles, but may miss a direction, so it serves an iteration and never a certificate.
    /// </summary>
    void ProxRoughly(ReadOnlySpan<double> v, double step, Span<double> u);
}
