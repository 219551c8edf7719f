namespace DcOpt;

/// <summary>
/// An order of the entries of x in which every coupling is an entrywise penalty on banded rows. Neighbours in it are a
/// stride apart in x, as along one axis of an array. Where one run of entries ends and the next begins, no row crosses.
/// </summary>
internal sealed class Chain
{
    // Wider rows, or more of them at one position, are better left to sparse solvers.
    private const int MaxWidth = 12, MaxBands = 4;

    // The entry of x at each position; null for a stride of 1.
    private readonly int[]? entries;

    private Chain(int size, int stride)
    {
        Size = size;
        Stride = stride;
        if (stride == 1)
            return;
        entries = new int[size];
        for (int j = 0; j < size; j++)
            entries[PositionOf(j)] = j;
    }

    public int Size { get; }

    public int Stride { get; }

    public List<Band> Bands { get; } = [];

    /// <summary>Whether the only rows are differences of neighbours.</summary>
    public bool IsFirstDifferences => Bands is [{ IsFirstDifferences: true }];

    /// <summary>Null if the problem has another form.</summary>
    public static Chain? Of(Problem problem)
    {
        Coupling[] couplings = problem.Couplings;
        if (couplings.Length is 0 or > MaxBands || !Array.TrueForAll(couplings, IsConcaveInMagnitudes))
            return null;

        // Repeated differences need no matrix, and show at once if they run along two axes.
        int?[] axes = [.. couplings.Select(coupling => ShortRows.AxisOfDifferences(coupling.Map))];
        if (axes.OfType<int>().Distinct().Count() > 1)
            return null;
        Chain? chain = axes.Contains(null) ? OfRows(problem) : Along(problem, axes[0]!.Value);
        return chain?.Bands.Max(band => band.Width) is > 1 and <= MaxWidth ? chain : null;
    }

    public int EntryAt(int p) => entries?[p] ?? p;

    public int PositionOf(int j)
    {
        var (place, run) = Math.DivRem(j, Stride);
        return run * (Size / Stride) + Math.Min(run, Size % Stride) + place;
    }

    /// <summary>Writes a vector in the order of the chain.</summary>
    public void Gather(ReadOnlySpan<double> x, Span<double> ordered)
    {
        if (entries is null)
            x.CopyTo(ordered);
        for (int p = 0; p < entries?.Length; p++)
            ordered[p] = x[entries[p]];
    }

    /// <summary>Writes a vector back in the order of x.</summary>
    public void Scatter(ReadOnlySpan<double> ordered, Span<double> x)
    {
        if (entries is null)
            ordered.CopyTo(x);
        for (int p = 0; p < entries?.Length; p++)
            x[entries[p]] = ordered[p];
    }

    /// <summary>Whether the penalty is an ℓ1 norm or one of its nonconvex relatives, on a stored affine map.</summary>
    private static bool IsConcaveInMagnitudes(Coupling coupling) =>
        coupling is { IsSet: false, Map: { IsAffine: true, CallsBack: false }, Outer.IsSeparable: true }
        && (coupling.Outer.Core is null || !coupling.Outer.IsConvex);

    private static Chain Along(Problem problem, int axis)
    {
        int[] extents = problem.Binding.Shape.Extents.ToArray();
        var chain = new Chain(problem.Size, extents.Skip(axis + 1).Aggregate(1, (product, extent) => product * extent));
        chain.Bands.AddRange(problem.Couplings.Select(coupling => Band.OfDifferences(coupling, chain, extents[axis])));
        return chain;
    }

    /// <summary>The stride is the greatest common divisor of the distances within rows.</summary>
    private static Chain? OfRows(Problem problem)
    {
        List<(Coupling Coupling, ShortRows Matrix, int Span)> parts = [];
        int stride = 0;
        foreach (Coupling coupling in problem.Couplings)
        {
            if (ShortRows.Of(coupling.Map, MaxWidth) is not { } matrix)
                return null;
            parts.Add((coupling, matrix, MeasureRows(matrix, ref stride)));
        }

        if (stride == 0 || parts.Exists(part => part.Span / stride >= MaxWidth))
            return null;
        var chain = new Chain(problem.Size, stride);
        foreach (var (coupling, matrix, span) in parts)
        {
            if (Band.OfRows(coupling, matrix, chain, span / stride + 1, MaxBands - chain.Bands.Count) is not { } bands)
                return null;
            chain.Bands.AddRange(bands);
        }

        return chain;
    }

    /// <summary>Returns the largest distance within a row, and makes the stride divide all of them.</summary>
    private static int MeasureRows(ShortRows matrix, ref int stride)
    {
        int span = 0;
        for (int row = 0; row < matrix.Count; row++)
        {
            ReadOnlySpan<int> columns = matrix.Columns(row);
            int first = columns.IsEmpty ? 0 : Band.First(columns);
            foreach (int column in columns)
            {
                span = Math.Max(span, column - first);
                for (int rest = column - first; rest != 0 && stride != 1;)
                    (stride, rest) = (rest, stride % rest);
            }
        }

        return span;
    }
}
