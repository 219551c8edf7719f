namespace DcOpt;

/// <summary>A term whose <see cref="Term.Prox"/> starts from what earlier calls found.</summary>
internal interface IWarmStartedProx
{
    /// <summary>The prox, computed without anything from earlier calls.</summary>
    void ProxAfresh(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u);
}

internal static partial class TermCapabilities
{
    /// <summary>The prox of a term, independent of earlier calls. Certificates use it.</summary>
    public static void ProxAfresh(this Term term, ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        if (term is IWarmStartedProx warm)
            warm.ProxAfresh(v, step, box, u);
        else
            term.Prox(v, step, box, u);
    }
}
