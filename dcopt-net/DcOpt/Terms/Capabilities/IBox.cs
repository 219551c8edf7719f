namespace DcOpt;

/// <summary>A set that is a lower and an upper bound on each entry.</summary>
internal interface IBox
{
    /// <summary>Whether these are bounds that no evaluation may leave.</summary>
    bool IsBounds => false;

    /// <summary>The bounds, for x with so many entries.</summary>
    Limits AsBox(int size);
}
