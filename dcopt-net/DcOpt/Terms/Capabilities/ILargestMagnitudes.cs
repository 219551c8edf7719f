namespace DcOpt;

/// <summary>A multiple of the sum of the largest magnitudes. Each piece is a choice of entries with signs.</summary>
internal interface ILargestMagnitudes
{
    double Weight { get; }

    /// <summary>How many magnitudes count; at most the number of entries.</summary>
    int Count { get; }
}
