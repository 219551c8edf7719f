namespace DcOpt;

/// <summary>A sum of terms that each see their own entries of x.</summary>
internal interface IPartwise
{
    IReadOnlyList<TermOnPart> Parts { get; }
}
