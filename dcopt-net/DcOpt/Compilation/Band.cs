namespace DcOpt;

/// <summary>Rows of one coupling along a <see cref="Chain"/>, of which at most one begins at each position.</summary>
/// <param name="Coupling">The coupling.</param>
/// <param name="Diagonals">Entry p of diagonal k multiplies position p + k, in the row that begins at p.</param>
/// <param name="Constants">The value of each row at zero.</param>
/// <param name="Rows">The coupling's row that begins at each position, or −1; null if they simply count up.</param>
internal sealed record Band(Coupling Coupling, Broadcast[] Diagonals, Broadcast Constants, int[]? Rows)
{
    private readonly int count = Coupling.Size;

    public int Width => Diagonals.Length;

    /// <summary>Whether each row is a multiple of the difference of two neighbours.</summary>
    public bool IsFirstDifferences { get; } = Diagonals is [var first, var second]
        && !Constants.Stored.ContainsAnyExcept(0.0)
        && AreOpposite(first.Stored, second.Stored);

    /// <summary>The row that begins at a position, or −1.</summary>
    public int RowAt(int p) => Rows?[p] ?? (p < count ? p : -1);

    /// <summary>The value of the row that begins at a position, for an x in the order of the chain.</summary>
    public double ValueAt(int p, ReadOnlySpan<double> x)
    {
        double value = Constants[p];
        for (int k = 0; k < Width && p + k < x.Length; k++)
            value += Diagonals[k][p] * x[p + k];
        return value;
    }

    /// <summary>Repeated differences along runs of this length, whose rows are numbered as the map has them.</summary>
    public static Band OfDifferences(Coupling coupling, Chain chain, int run)
    {
        int order = coupling.Map.Factors.Length;
        var diagonals = new Broadcast[order + 1];
        double binomial = 1;
        for (int k = order; k >= 0; k--)
        {
            diagonals[k] = new(binomial);
            binomial *= -k / (order - k + 1.0);
            binomial = Math.Round(binomial);
        }

        if (run == chain.Size)
            return new(coupling, diagonals, new(0), null);
        int[] rows = new int[chain.Size];
        for (int p = 0; p < rows.Length; p++)
        {
            int j = chain.EntryAt(p);
            int runsBefore = j / (run * chain.Stride);
            rows[p] = p % run < run - order ? j - runsBefore * order * chain.Stride : -1;
        }

        return new(coupling, diagonals, new(0), rows);
    }

    /// <summary>As many bands as it takes, since rows may begin at the same position; null if too many.</summary>
    public static List<Band>? OfRows(Coupling coupling, ShortRows matrix, Chain chain, int width, int mostBands)
    {
        double[] constants = new double[matrix.Count];
        coupling.Map.Apply(new double[chain.Size], constants);
        List<int[]> layers = [];
        for (int row = 0; row < matrix.Count; row++)
        {
            if (matrix.Columns(row).IsEmpty)
                continue;
            int p = chain.PositionOf(First(matrix.Columns(row)));
            int free = 0;
            while (free < layers.Count && layers[free][p] >= 0)
                free++;
            if (free == mostBands)
                return null;
            if (free == layers.Count)
                layers.Add([.. Enumerable.Repeat(-1, chain.Size)]);
            layers[free][p] = row;
        }

        return layers.ConvertAll(Gather);

        Band Gather(int[] rows)
        {
            Broadcast[] diagonals = [.. Enumerable.Range(0, width).Select(_ => new Broadcast(new double[rows.Length]))];
            var atZero = Broadcast.Zeros(rows.Length, !constants.AsSpan().ContainsAnyExcept(0.0));
            for (int p = 0; p < rows.Length; p++)
            {
                if (rows[p] < 0)
                    continue;
                ReadOnlySpan<int> columns = matrix.Columns(rows[p]);
                for (int k = 0; k < columns.Length; k++)
                    diagonals[(columns[k] - chain.EntryAt(p)) / chain.Stride][p] += matrix.Values(rows[p])[k];
                atZero[p] = constants[rows[p]];
            }

            return new(coupling, diagonals, atZero, rows);
        }
    }

    public static int First(ReadOnlySpan<int> columns) => System.Numerics.Tensors.TensorPrimitives.Min(columns);

    private static bool AreOpposite(ReadOnlySpan<double> first, ReadOnlySpan<double> second)
    {
        for (int p = 0; p < first.Length; p++)
        {
            if (first[p] != -second[p])
                return false;
        }

        return true;
    }
}
