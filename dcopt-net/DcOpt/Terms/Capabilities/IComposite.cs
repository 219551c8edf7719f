namespace DcOpt;

/// <summary>A term of the form Outer(Map(x)).</summary>
internal interface IComposite
{
    Term Outer { get; }

    Map Map { get; }
}

internal static partial class TermCapabilities
{
    /// <summary>The outer term of a composition, and any other term itself.</summary>
    public static Term OuterOrSelf(this Term term) => (term as IComposite)?.Outer ?? term;
}
