namespace DcOpt;

/// <summary>A term whose prox is exact for some data only.</summary>
internal interface IConditionalProx
{
    /// <summary>Whether the prox is exact for this term's data. Finding out may cost as much as one prox.</summary>
    bool IsProxSound();
}

internal static partial class TermCapabilities
{
    /// <summary>Whether the prox of a term that has one can be relied on.</summary>
    public static bool IsProxSound(this Term term) => (term as IConditionalProx)?.IsProxSound() ?? true;
}
