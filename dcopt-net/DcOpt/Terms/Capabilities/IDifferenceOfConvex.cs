namespace DcOpt;

/// <summary>A term that may be the difference of two convex terms.</summary>
internal interface IDifferenceOfConvex
{
    /// <summary>Unbound convex terms with term = Convex − Subtracted; null if the term's data allow none.</summary>
    (Term Convex, Term Subtracted)? Split();
}

internal static partial class TermCapabilities
{
    /// <summary>The convex parts of a term; null if it has no such form.</summary>
    public static (Term Convex, Term Subtracted)? Split(this Term term) => (term as IDifferenceOfConvex)?.Split();
}
