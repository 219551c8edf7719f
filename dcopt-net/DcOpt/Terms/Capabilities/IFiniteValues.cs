namespace DcOpt;

/// <summary>A set, or a penalty within one, that allows each entry only a few values.</summary>
internal interface IFiniteValues
{
    /// <summary>The values, distinct and rising. Bounds may rule some of them out for an entry.</summary>
    ReadOnlySpan<double> Values { get; }

    /// <summary>What entry j adds to the term at one of the values.</summary>
    double PenaltyAt(int j, double value) => 0;
}
