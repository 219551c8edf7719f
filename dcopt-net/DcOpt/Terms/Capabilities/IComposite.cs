namespace DcOpt;

/// <summary>A term of the form Outer(Map(x)).</summary>
internal interface IComposite
{
    Term Outer { get; }

    Map Map { get; }
}
