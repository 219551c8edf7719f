namespace DcOpt;

/// <summary>A term whose prox can stay exact when a set is added.</summary>
internal interface IProxInSet
{
    /// <summary>This term plus a bound set, as one bound term with an exact prox inside the box, or null.</summary>
    Term? Within(Term set, Limits? box);
}

internal static partial class TermCapabilities
{
    /// <summary>A term plus a set, as one bound term with an exact prox; null if there is none.</summary>
    public static Term? Within(this Term term, Term set, Limits? box) =>
        term is IProxInSet joining && set.Is(Traits.Set) ? joining.Within(set, box) : null;
}
