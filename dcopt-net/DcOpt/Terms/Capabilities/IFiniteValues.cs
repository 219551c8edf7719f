namespace DcOpt;

/// <summary>A set, or a penalty within one, that allows each entry only a few values, whatever the others are.</summary>
internal interface IFiniteValues
{
    /// <summary>The values, distinct and rising. Bounds may rule some of them out for an entry.</summary>
    ReadOnlySpan<double> Values { get; }
}
