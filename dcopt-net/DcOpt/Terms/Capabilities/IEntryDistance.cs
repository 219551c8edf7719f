namespace DcOpt;

/// <summary>A squared distance that may hold its data as a list of entries.</summary>
internal interface IEntryDistance
{
    /// <summary>The entries; null if the caller's data are dense.</summary>
    SeenEntries? Seen { get; }
}
