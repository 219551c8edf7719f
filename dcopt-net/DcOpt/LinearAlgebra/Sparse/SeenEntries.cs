namespace DcOpt;

/// <summary>
/// The data of ½ Σ wᵢⱼ(xᵢⱼ − mᵢⱼ)² over the entries with wᵢⱼ > 0, row after row. A block is a matrix of a few columns,
/// stored by rows, and a sparse matrix on this pattern is an array with one number for each entry.
/// </summary>
internal sealed unsafe class SeenEntries(int columns, int[] starts, int[] indices, double[] weights, double[] targets)
{
    public const string NotFiniteWhereWeighted =
        "M must be finite, but holds NaN or infinity under a weight that is not zero.";

    // What an entry costs beside one multiply-add for each column of a block.
    private const int WorkPerEntry = 8;

    public int Rows => Starts.Length - 1;

    public int Columns { get; } = columns;

    public int Count => Indices.Length;

    /// <summary>Where each row begins, and where the last ends.</summary>
    public int[] Starts { get; } = starts;

    /// <summary>The column of each entry.</summary>
    public int[] Indices { get; } = indices;

    /// <summary>The curvatures w.</summary>
    public double[] Weights { get; } = weights;

    /// <summary>The targets m.</summary>
    public double[] Targets { get; } = targets;

    /// <summary>The entries of two dense matrices where the first is not zero.</summary>
    public static SeenEntries OfDense(int rows, int columns, ReadOnlySpan<double> weights, ReadOnlySpan<double> targets)
    {
        int count = Vec.Nonzeros(weights[..(rows * columns)]);
        var seen = new SeenEntries(columns, new int[rows + 1], new int[count], new double[count], new double[count]);
        int[] found = new int[columns];
        for (int i = 0, p = 0; i < rows; seen.Starts[++i] = p)
        {
            // Without a branch, which the pattern would make unpredictable.
            ReadOnlySpan<double> row = weights.Slice(i * columns, columns);
            int length = 0;
            for (int j = 0; j < row.Length; j++)
            {
                found[length] = j;
                length += BitConverter.DoubleToUInt64Bits(row[j]) << 1 != 0 ? 1 : 0;
            }

            foreach (int j in found.AsSpan(0, length))
            {
                seen.Indices[p] = j;
                seen.Weights[p] = row[j];
                seen.Targets[p++] = targets[i * columns + j];
            }
        }

        return seen;
    }

    /// <summary>A caller's entries in any order, with the square roots of their curvatures.</summary>
    public static SeenEntries OfList(
        int rows, int columns, ReadOnlySpan<int> rowIndices, ReadOnlySpan<int> columnIndices, ReadOnlySpan<double> M,
        Values weights)
    {
        MemoryBudget.Require((long)Require.AtLeast(rows, 1) + Require.AtLeast(columns, 1));
        RequireIndices(rowIndices, M.Length, rows, nameof(rowIndices));
        RequireIndices(columnIndices, M.Length, columns, nameof(columnIndices));
        Require.Length(weights.Finite(nameof(weights)).Shape?.Size ?? M.Length, M.Length, nameof(weights), "M has");
        var (listStarts, order) = SortBy(rowIndices, rows);
        int count = 0;
        for (int p = 0; p < M.Length; p++)
            count += weights[p] == 0 ? 0 : 1;
        var seen = new SeenEntries(columns, new int[rows + 1], new int[count], new double[count], new double[count]);
        int[] lastRow = new int[columns];
        for (int i = 0, p = 0; i < rows; seen.Starts[++i] = p)
        {
            foreach (int listed in order.AsSpan(listStarts[i]..listStarts[i + 1]))
            {
                int j = columnIndices[listed];
                if (lastRow[j] == i + 1)
                    throw new ArgumentException($"The entry ({i}, {j}) is listed twice.");
                lastRow[j] = i + 1;
                if (weights[listed] == 0)
                    continue;
                seen.Indices[p] = j;
                seen.Weights[p] = weights[listed] * weights[listed];
                seen.Targets[p++] = M[listed];
            }
        }

        Require.That(Vec.IsFinite(seen.Targets), NotFiniteWhereWeighted);
        return seen;
    }

    /// <summary>The dense matrix with these entries on the pattern.</summary>
    public double[] ToDense(double[] entries)
    {
        int size = Shape.OfMatrix(Rows, Columns).Size;
        MemoryBudget.Require(size);
        var matrix = new double[size];
        for (int i = 0; i < Rows; i++)
        {
            for (int p = Starts[i]; p < Starts[i + 1]; p++)
                matrix[i * Columns + Indices[p]] = entries[p];
        }

        return matrix;
    }

    /// <summary>The distance at a dense x. Its gradient is written too, unless that span is empty.</summary>
    public double Distance(ReadOnlySpan<double> x, Span<double> gradient)
    {
        gradient.Clear();
        double total = 0;
        for (int i = 0; i < Rows; i++)
        {
            double row = 0;
            for (int p = Starts[i]; p < Starts[i + 1]; p++)
            {
                int at = i * Columns + Indices[p];
                double gap = x[at] - Targets[p];
                row += Weights[p] * gap * gap;
                if (!gradient.IsEmpty)
                    gradient[at] = Weights[p] * gap;
            }

            total += row;
        }

        return total / 2;
    }

    /// <summary>Adds a multiple of the curvatures to a dense matrix.</summary>
    public void AddWeights(double factor, Span<double> matrix)
    {
        for (int i = 0; i < Rows; i++)
        {
            for (int p = Starts[i]; p < Starts[i + 1]; p++)
                matrix[i * Columns + Indices[p]] += factor * Weights[p];
        }
    }

    private static void RequireIndices(ReadOnlySpan<int> indices, int count, int extent, string name)
    {
        Require.Length(indices.Length, count, name, "M has");
        Require.That(!indices.ContainsAnyExceptInRange(0, extent - 1), $"{name} must lie in [0, {extent}).");
    }

    /// <summary>The places of the keys in a stable sort, and where each key begins.</summary>
    private static (int[] Starts, int[] Order) SortBy(ReadOnlySpan<int> keys, int keyCount)
    {
        int[] starts = new int[keyCount + 1], order = new int[keys.Length];
        foreach (int key in keys)
            starts[key + 1]++;
        for (int key = 0; key < keyCount; key++)
            starts[key + 1] += starts[key];
        int[] next = starts[..^1];
        for (int p = 0; p < keys.Length; p++)
            order[next[keys[p]]++] = p;
        return (starts, order);
    }

    /// <summary>The same entries with their weights times a factor.</summary>
    public SeenEntries Weighted(double factor) =>
        factor == 1 ? this : new(Columns, Starts, Indices, Array.ConvertAll(Weights, w => factor * w), Targets);

    /// <summary>The entries of the transpose, and the place here of each of them.</summary>
    public (SeenEntries Entries, int[] Sources) Transposed()
    {
        var (columnStarts, sources) = SortBy(Indices, Columns);
        int[] rowOf = new int[Count];
        for (int i = 0; i < Rows; i++)
            rowOf.AsSpan(Starts[i]..Starts[i + 1]).Fill(i);
        var flipped = new SeenEntries(Rows, columnStarts, new int[Count], new double[Count], new double[Count]);
        for (int p = 0; p < Count; p++)
        {
            flipped.Indices[p] = rowOf[sources[p]];
            flipped.Weights[p] = Weights[sources[p]];
            flipped.Targets[p] = Targets[sources[p]];
        }

        return (flipped, sources);
    }

    /// <summary>How many parts suit so many passes with a block.</summary>
    public int PartsFor(int width, int passes = 1) => Workers.PartsFor(WorkFor(width) * passes, Rows);

    /// <summary>The multiply-adds of a pass with a block.</summary>
    public long WorkFor(int width) => (long)Count * (width + WorkPerEntry);

    /// <summary>The rows of a part. Parts have about equal numbers of entries.</summary>
    public (int Start, int End) RowsOf(int part, int parts) =>
        (part == 0 ? 0 : Cut(part, parts), part + 1 == parts ? Rows : Cut(part + 1, parts));

    /// <summary>result = the entries of left·rightᵀ on the pattern.</summary>
    public void Sample(double[] left, double[] right, int width, double[] result) =>
        Workers.Run(new Sampling(this, left, right, width, result), PartsFor(width));

    /// <summary>result = the sparse matrix with these entries, times a block.</summary>
    public void Multiply(double[] entries, double[] block, int width, double[] result) =>
        Workers.Run(new Product(this, entries, block, width, result), PartsFor(width));

    /// <summary>The columns seen in a row.</summary>
    public ReadOnlySpan<int> IndicesOf(int row) => Indices.AsSpan(Starts[row]..Starts[row + 1]);

    private int Cut(int part, int parts) =>
        Array.BinarySearch(Starts, (int)((long)Count * part / parts)) is var found && found >= 0 ? found : ~found;

    private readonly struct Sampling(SeenEntries seen, double[] left, double[] right, int width, double[] result) : IJob
    {
        public void Run(int part, int parts)
        {
            var (start, end) = seen.RowsOf(part, parts);
            fixed (double* vectors = left, block = right, entries = result)
            {
                for (int i = start; i < end; i++)
                    GatherKernels.Dots(seen.IndicesOf(i), vectors + i * width, block, width, entries + seen.Starts[i]);
            }
        }
    }

    private readonly struct Product(SeenEntries seen, double[] entries, double[] block, int width, double[] result)
        : IJob
    {
        public void Run(int part, int parts)
        {
            var (start, end) = seen.RowsOf(part, parts);
            fixed (double* values = entries, factor = block, rows = result)
            {
                for (int i = start; i < end; i++)
                    GatherKernels.Combine(seen.IndicesOf(i), values + seen.Starts[i], factor, width, rows + i * width);
            }
        }
    }
}
