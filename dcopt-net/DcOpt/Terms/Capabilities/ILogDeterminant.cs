namespace DcOpt;

/// <summary>−log det of the symmetric part of x. Its Hessian takes a symmetric D to WDW, for the inverse W.</summary>
internal interface ILogDeterminant
{
    /// <summary>
    /// The inverse of the symmetric part, row after row. It stays valid until the term is used elsewhere.
    /// </summary>
    ReadOnlySpan<double> InverseAt(ReadOnlySpan<double> x);
}
