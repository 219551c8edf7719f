using System.Runtime.InteropServices;

namespace DcOpt;

/// <summary>
/// A tape as a graph of single numbers: each cell with the earlier cells that it depends on, and its slope in each. It
/// holds only what some wanted cells reach. The rows of the output count as cells after the last.
/// </summary>
internal sealed class SlopeGraph
{
    /// <summary>No pattern takes more edges, entries or multiply-adds than this, however large the tape.</summary>
    public const int MaxLength = 1 << 25;

    // A step is sparse if it has at most so many slopes for each value, and so many for each entry of its arguments.
    private const int SlopesPerValue = 3, SlopesPerArgument = 32;

    // All other steps together may have so many slopes, and so many more for each entry of x.
    private const int DenseSlopes = 1 << 21, DenseSlopesPerVariable = 16;

    // The uses of a cell are counted up to this, which wanted cells get at once.
    private const byte Shared = 2;

    private readonly TapeLayout layout;
    private readonly byte[] uses;
    private readonly (int First, int Count)[] spans;
    private readonly List<(int Cell, int Slope)> edges;
    private long allowance;

    public SlopeGraph(TapeLayout layout)
    {
        this.layout = layout;
        uses = new byte[layout.CellCount + layout.Output.Size];
        spans = new (int, int)[uses.Length];
        edges = new(Math.Min(uses.Length, MaxLength));
        allowance = DenseSlopes + (long)DenseSlopesPerVariable * layout.Size;
    }

    public ScalarProgram Program { get; } = new();

    public int CellCount => uses.Length;

    public int EdgeCount => edges.Count;

    /// <summary>Whether a cell is wanted, or is used by several others.</summary>
    public bool IsShared(int cell) => uses[cell] == Shared;

    /// <summary>False if the cell's step has too many slopes to list, or none that can be read.</summary>
    public bool IsKnown(int cell) => spans[cell].Count >= 0;

    public ReadOnlySpan<(int Cell, int Slope)> EdgesOf(int cell) =>
        CollectionsMarshal.AsSpan(edges).Slice(spans[cell].First, spans[cell].Count);

    public void Want(int first, int count) => uses.AsSpan(first, count).Fill(Shared);

    /// <summary>Whether a step with so many slopes is sparse.</summary>
    public static bool IsSparse(TapeStep step, long slopes) =>
        slopes <= (long)SlopesPerValue * step.Y.Size + (long)SlopesPerArgument * (step.A.Size + step.B.Size);

    /// <summary>Finds the edges, from the wanted cells back to x. Values of leaves count as variables.</summary>
    public void Connect(IReadOnlyCollection<TapeStep> leaves)
    {
        Connect(new Port(layout.CellCount, layout.Output.Size, layout.Output));
        for (int k = layout.Steps.Length - 1; k >= 0; k--)
        {
            TapeStep step = layout.Steps[k];
            bool isUsed = uses.AsSpan(step.Y.First, step.Y.Size).ContainsAnyExcept((byte)0);
            if (isUsed && step.Op is not Op.Hold && !leaves.Contains(step) && !TryConnect(step, k))
                spans.AsSpan(step.Y.First, step.Y.Size).Fill((0, -1));
            Connect(step.A);
            Connect(step.B);
        }
    }

    private void Connect(Port port)
    {
        for (int row = 0; port.Wiring is { } wiring && row < port.Size; row++)
        {
            if (uses[port.First + row] == 0)
                continue;
            spans[port.First + row] = (edges.Count, wiring.Start(row + 1) - wiring.Start(row));
            for (int place = wiring.Start(row), end = wiring.Start(row + 1); place < end; place++)
                AddEdge(wiring.Cell(place), Program.Constant(wiring.Weight(place)));
        }
    }

    private bool TryConnect(TapeStep step, int index)
    {
        if (step.Op is Op.Operator(var matrix))
            return matrix.HasColumns && TryAfford(step, matrix.StoredEntries) && ConnectMatrix(step, matrix);
        int width = step.Primitive.SlopesPerValue(step);
        if (!TryAfford(step, (long)width * step.Y.Size))
            return false;
        int first = Program.Reserve(index, width * step.Y.Size, isSecond: false);
        for (int value = 0; value < step.Y.Size; value++)
        {
            if (uses[step.Y.First + value] == 0)
                continue;
            spans[step.Y.First + value] = (edges.Count, width);
            for (int k = 0; k < width; k++)
                AddEdge(step.Primitive.SlopeCell(step, value, k), first + value * width + k);
        }

        return true;
    }

    private bool ConnectMatrix(TapeStep step, LinearOperator matrix)
    {
        var rows = new CompressedLines(matrix, byColumns: false);
        rows.Load();
        for (int row = 0; row < matrix.Rows; row++)
        {
            int first = edges.Count;
            ReadOnlySpan<int> columns = uses[step.Y.First + row] == 0 ? [] : rows.Indices(row);
            ReadOnlySpan<double> entries = rows.Values(row);
            for (int k = 0; k < columns.Length; k++)
            {
                if (entries[k] != 0)
                    AddEdge(step.A.First + columns[k], Program.Constant(entries[k]));
            }

            spans[step.Y.First + row] = (first, edges.Count - first);
        }

        return true;
    }

    private bool TryAfford(TapeStep step, long slopes)
    {
        long charge = IsSparse(step, slopes) ? 0 : slopes;
        if (charge > allowance || edges.Count + slopes > MaxLength)
            return false;
        allowance -= charge;
        return true;
    }

    private void AddEdge(int cell, int slope)
    {
        Workers.CheckpointAt(edges.Count);
        edges.Add((cell, slope));
        uses[cell] = uses[cell] == 0 ? (byte)1 : Shared;
    }
}
