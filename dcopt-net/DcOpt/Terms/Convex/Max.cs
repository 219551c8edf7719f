namespace DcOpt;

/// <summary>The largest of some terms.</summary>
/// <param name="terms">The terms, usually smooth and convex.</param>
public sealed class Max(params IReadOnlyList<Term> terms) : Composition(Support.LargestEntry, new TermMap(terms));
