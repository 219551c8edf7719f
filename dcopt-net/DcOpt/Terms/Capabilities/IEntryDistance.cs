namespace DcOpt;

/// <summary>A squared distance that may hold its data as a list of entries.</summary>
internal interface IEntryDistance
{
    /// <summary>The entries; null if it holds whole arrays.</summary>
    SeenEntries? Seen { get; }

    /// <summary>Whether the caller gave whole arrays, and so expects a dense x.</summary>
    bool CameDense { get; }
}
