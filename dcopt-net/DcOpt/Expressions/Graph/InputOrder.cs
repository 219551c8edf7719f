namespace DcOpt;

/// <summary>The inputs of a graph whose values, one after another, are x.</summary>
internal sealed class InputOrder
{
    private readonly Dictionary<Atom, int> firstColumns = [];

    public InputOrder(Graph graph, IReadOnlyList<Atom> inputs)
    {
        Graph = graph;
        Inputs = inputs;
        foreach (Atom input in inputs)
        {
            firstColumns[input] = Size;
            Size += input.Size;
        }
    }

    public Graph Graph { get; }

    public IReadOnlyList<Atom> Inputs { get; }

    /// <summary>The number of entries of x.</summary>
    public int Size { get; }

    /// <summary>The entry of x that holds the first value of an input.</summary>
    public int FirstColumn(Atom input) => firstColumns[input];
}
