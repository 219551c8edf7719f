namespace DcOpt.Modelling;

/// <summary>An array seen along one axis: the entries before it, its extent, and the entries after it.</summary>
internal readonly record struct Lines(int Outer, int Length, int Inner)
{
    public int Size => Outer * Length * Inner;

    public static Lines Along(ReadOnlySpan<int> extents, int axis) =>
        new(Window.Count(extents[..axis]), extents[axis], Window.Count(extents[(axis + 1)..]));
}
