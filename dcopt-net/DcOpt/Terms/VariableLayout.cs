namespace DcOpt;

/// <summary>Sets the entries of x that follow from the others.</summary>
internal delegate void Completer(Span<double> x);

/// <summary>How x is made up of the variables of a model, and of those that the compiler added after them.</summary>
/// <param name="Blocks">The model's own variables, in order.</param>
internal sealed record VariableLayout(IReadOnlyList<(int First, Shape Shape)> Blocks)
{
    /// <summary>Gives the added entries the values that belong to the others. Any thread may call it.</summary>
    public Completer? Complete { get; init; }

    /// <summary>The number of entries in the model's own variables.</summary>
    public int OwnSize => Blocks[^1].First + Blocks[^1].Shape.Size;
}
