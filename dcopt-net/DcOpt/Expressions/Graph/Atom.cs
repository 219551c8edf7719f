namespace DcOpt;

/// <summary>One operation in a <see cref="Graph"/>. Its arguments use only the slots of earlier atoms.</summary>
/// <param name="op">What it computes.</param>
/// <param name="arguments">What it computes that from.</param>
/// <param name="index">Its place in the graph.</param>
/// <param name="first">The slot of its first value.</param>
/// <param name="size">The number of its values.</param>
internal sealed class Atom(Op op, AffineForm[] arguments, int index, int first, int size)
{
    public Op Op { get; } = op;

    public AffineForm[] Arguments { get; } = arguments;

    public AffineForm Argument => Arguments[0];

    public int Index { get; } = index;

    public int First { get; } = first;

    public int Size { get; } = size;

    /// <summary>The slot after its last.</summary>
    public int End => First + Size;

    /// <summary>Its values, to use in further atoms.</summary>
    public AffineForm Output => AffineForm.OfSlots(First, Size);

    /// <summary>The shape of an input.</summary>
    public Shape InputShape => ((Op.Input)Op).Shape;

    public bool Owns(int slot) => (uint)(slot - First) < (uint)Size;
}
