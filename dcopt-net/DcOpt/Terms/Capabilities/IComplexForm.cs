namespace DcOpt;

/// <summary>A term that knows its own form for a complex x, where its other capabilities do not tell.</summary>
internal interface IComplexForm
{
    /// <summary>The unbound term of the real array that holds x in pairs of a real and an imaginary part.</summary>
    Term OnPairs();
}
