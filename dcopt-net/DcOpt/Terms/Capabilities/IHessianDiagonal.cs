namespace DcOpt;

/// <summary>A term that may give the diagonal of its Hessian for much less than the whole.</summary>
internal interface IHessianDiagonal
{
    /// <summary>Adds weight times the diagonal at x; false if that is not cheap for this term's data.</summary>
    bool TryAddDiagonal(ReadOnlySpan<double> x, double weight, Span<double> diagonal);
}

internal static partial class TermCapabilities
{
    /// <summary>Adds weight times the diagonal of a term's Hessian; false if that is not cheap.</summary>
    public static bool TryAddDiagonal(this Term term, ReadOnlySpan<double> x, double weight, Span<double> diagonal) =>
        term is IHessianDiagonal cheap && cheap.TryAddDiagonal(x, weight, diagonal);
}
