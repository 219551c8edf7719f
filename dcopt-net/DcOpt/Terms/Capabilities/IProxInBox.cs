namespace DcOpt;

/// <summary>A term whose prox can stay exact when bounds on the entries are added.</summary>
internal interface IProxInBox
{
    /// <summary>Whether <see cref="Term.Prox"/> may be given this box.</summary>
    bool AcceptsBox(Limits box);
}

internal static partial class TermCapabilities
{
    /// <summary>Whether the prox of a term stays exact inside this box.</summary>
    public static bool AcceptsBox(this Term term, Limits box) => term is IProxInBox boxed && boxed.AcceptsBox(box);
}
