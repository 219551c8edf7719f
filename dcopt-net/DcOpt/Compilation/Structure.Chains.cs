namespace DcOpt;

// What the engines for chains ask.
internal sealed partial class Structure
{
    /// <summary>The problem's parts along a chain; null if it has another form.</summary>
    public ChainForm? Chain { get; } = ChainForm.Of(problem);
}
