namespace DcOpt;

/// <summary>A set that limits the number of nonzero entries.</summary>
internal interface ICardinalityLimit
{
    /// <summary>The number of entries.</summary>
    int Size { get; }

    /// <summary>How many entries may be nonzero.</summary>
    int NonzeroLimit { get; }

    /// <summary>What is left of the set once the support is chosen: another set, and bounds on the nonzeros.</summary>
    (Term? Set, Limits? Range) OnSupport { get; }

    /// <summary>Writes a nearest point to v of the part of the set inside the box.</summary>
    void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u);
}
