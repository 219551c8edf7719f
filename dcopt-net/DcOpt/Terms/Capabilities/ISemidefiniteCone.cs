namespace DcOpt;

/// <summary>A set that may be the whole cone of positive semidefinite matrices.</summary>
internal interface ISemidefiniteCone
{
    /// <summary>The decomposition that a bound copy projects by; null if the set has further limits.</summary>
    SymmetricSpectrum? Spectrum { get; }
}
