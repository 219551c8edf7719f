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
    /// <param name="v">The point.</param>
    /// <param name="step">The step.</param>
    /// <param name="share">The error to aim for, as a share of the change of v; 1 for the least work.</param>
    /// <param name="u">The result.</param>
    void ProxRoughly(ReadOnlySpan<double> v, double step, double share, Span<double> u);
}
