using System.Runtime.InteropServices;

namespace DcOpt;

/// <summary>
/// The sparse gradients of the shared cells of a <see cref="SlopeGraph"/>. Each is gathered in reverse over the cells
/// that only it uses, as far as the shared cells before it, so that a long sum costs its length and no more. This is
/// the preaccumulation of Griewank and Walther (2008).
/// </summary>
internal sealed class CellGradients
{
    // Reading a gradient of up to this length is free. Longer ones may be read for so many entries in all, and so many
    // more for each edge, which stops a recurrence whose gradients keep growing.
    private const int ShortLength = 64, LongEntries = 1 << 19, LongEntriesPerEdge = 3;

    private const int Absent = int.MinValue;

    private readonly SlopeGraph graph;
    private readonly ScalarProgram program;
    private readonly (int First, int Count)[] spans;
    private readonly List<int> allColumns, allNames;
    private readonly Stack<(int Cell, int Seed)> pending = [];

    // The gradient being gathered: its columns, and the name of the sum in each.
    private readonly List<int> columns = [];
    private readonly int[] sums;
    private long allowance;

    /// <param name="layout">The tape.</param>
    /// <param name="graph">Its graph, with the wanted cells marked.</param>
    /// <param name="leaves">Steps whose values count as further variables, after those of x.</param>
    public CellGradients(TapeLayout layout, SlopeGraph graph, IReadOnlyCollection<TapeStep> leaves)
    {
        (this.graph, program) = (graph, graph.Program);
        graph.Connect(leaves);
        allowance = LongEntries + (long)LongEntriesPerEdge * graph.EdgeCount;
        allColumns = new(layout.InputCount + graph.EdgeCount);
        allNames = new(allColumns.Capacity);
        spans = new (int, int)[graph.CellCount];
        foreach (var (column, cell, length) in layout.InputRuns)
            AddVariables(column, cell, length);
        int width = layout.Size;
        foreach (TapeStep leaf in leaves)
            width = AddVariables(width, leaf.Y.First, leaf.Y.Size);
        sums = new int[width];
        sums.AsSpan().Fill(Absent);
        for (int cell = layout.InputCount; cell < spans.Length; cell++)
        {
            Workers.CheckpointAt(cell);
            if (graph.IsShared(cell) && spans[cell].Count == 0)
                Store(cell, TryGather(cell));
        }
    }

    /// <summary>The columns of the entries of all gradients. They rise within each.</summary>
    public ReadOnlySpan<int> Columns => CollectionsMarshal.AsSpan(allColumns);

    /// <summary>The program's names for those entries.</summary>
    public ReadOnlySpan<int> Names => CollectionsMarshal.AsSpan(allNames);

    /// <summary>The entries of the gradient of a wanted cell. Their count is −1 if it was too dear to find.</summary>
    public (int First, int Count) Of(int cell) => spans[cell];

    public ReadOnlySpan<int> ColumnsOf(int cell) => Columns.Slice(spans[cell].First, spans[cell].Count);

    private static bool IsRising(ReadOnlySpan<int> columns)
    {
        int k = 1;
        while (k < columns.Length && columns[k - 1] < columns[k])
            k++;
        return k >= columns.Length;
    }

    private int AddVariables(int column, int cell, int count)
    {
        graph.Want(cell, count);
        for (int k = 0; k < count; k++)
        {
            spans[cell + k] = (allNames.Count, 1);
            Append(column + k, ScalarProgram.One);
        }

        return column + count;
    }

    private bool TryGather(int root)
    {
        pending.Clear();
        pending.Push((root, ScalarProgram.One));
        while (pending.TryPop(out var top))
        {
            if (!graph.IsKnown(top.Cell))
                return false;
            foreach (var (cell, slope) in graph.EdgesOf(top.Cell))
            {
                if (!graph.IsShared(cell))
                    pending.Push((cell, program.Multiply(top.Seed, slope)));
                else if (!TryAdd(cell, top.Seed, slope))
                    return false;
            }
        }

        return true;
    }

    /// <summary>Adds seed·slope times the gradient of a shared cell.</summary>
    private bool TryAdd(int cell, int seed, int slope)
    {
        var (first, length) = spans[cell];
        if (length < 0 || (length > ShortLength && (allowance -= length) < 0))
            return false;
        if (Math.Max(program.Length, allNames.Count) > SlopeGraph.MaxLength)
            return false;
        if (length == 1 && allNames[first] == ScalarProgram.One)
        {
            Add(allColumns[first], seed, slope);
            return true;
        }

        int factor = length == 0 ? ScalarProgram.Zero : program.Multiply(seed, slope);
        for (int entry = first; entry < first + length; entry++)
            Add(allColumns[entry], factor, allNames[entry]);
        return true;
    }

    private void Add(int column, int seed, int slope)
    {
        if (sums[column] == Absent)
        {
            columns.Add(column);
            sums[column] = ScalarProgram.Zero;
        }

        sums[column] = program.MultiplyAdd(sums[column], seed, slope);
    }

    private void Append(int column, int name)
    {
        allColumns.Add(column);
        allNames.Add(name);
    }

    private void Store(int cell, bool isKnown)
    {
        spans[cell] = (allNames.Count, isKnown ? columns.Count : -1);
        Span<int> found = CollectionsMarshal.AsSpan(columns);
        if (isKnown && !IsRising(found))
            found.Sort();
        foreach (int column in columns)
        {
            if (isKnown)
                Append(column, sums[column]);
            sums[column] = Absent;
        }

        columns.Clear();
    }
}
