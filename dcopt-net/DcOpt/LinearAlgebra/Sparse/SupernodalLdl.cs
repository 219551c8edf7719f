using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DcOpt;

/// <summary>
/// A = LDLᵀ without pivoting, by the left-looking supernodal method (Ng and Peyton 1993). It exists in every order
/// if A is quasi-definite (Vanderbei 1995).
/// </summary>
internal sealed unsafe partial class SupernodalLdl
{
    private const int None = -1;

    // A pivot below this share of the terms that were summed to it is rounding, and is raised to the second share.
    private const double NoiseShare = Vec.Epsilon;
    private const double ReplacementShare = 1e-13;

    // What stands in for a pivot that has no terms at all.
    private const double EmptyPivot = 1e-8;

    // Updates of fewer multiply-adds skip the dense product.
    private const int MinProductWork = 96;

    // The clock is read once in about so many multiply-adds. A supernode counts as some, however small it is.
    private const long WorkPerPoll = 1 << 22;
    private const int WorkPerSupernode = 64;

    private readonly OrderedTriangle matrix;
    private readonly Supernodes supernodes;

    // The arrays never move, so that panels can point into them.
    private readonly double[] lower, pivots, pivotTerms, scaledRows, product;
    private readonly int[] rows, placeOfRow, places;

    // Each finished supernode waits in the list of the next one that it updates, from a row of its own on.
    private readonly int[] firstWaiting, nextWaiting, nextRow;
    private long work;

    public SupernodalLdl(EliminationTree tree, OrderedTriangle matrix)
    {
        MemoryBudget.Require(tree.Entries);
        this.matrix = matrix;
        supernodes = new Supernodes(tree, matrix);
        int height = supernodes.MaxHeight + PanelProduct.TileHeight;
        int width = Math.Min(supernodes.MaxHeight, Supernodes.MaxWidth) + PanelProduct.TileWidth;
        lower = Unmoving<double>(supernodes.PanelStarts[^1] + PanelProduct.TileHeight);
        pivots = Unmoving<double>(matrix.Size);
        pivotTerms = Unmoving<double>(matrix.Size);
        scaledRows = Unmoving<double>(width * width);
        product = Unmoving<double>((long)height * width);
        rows = Unmoving<int>(supernodes.RowStarts[^1]);
        supernodes.Rows.AsSpan(0, rows.Length).CopyTo(rows);
        placeOfRow = Unmoving<int>(matrix.Size);
        places = Unmoving<int>(height);
        firstWaiting = new int[supernodes.Count];
        nextWaiting = new int[supernodes.Count];
        nextRow = new int[supernodes.Count];
    }

    /// <summary>The diagonal of D.</summary>
    public ReadOnlySpan<double> Pivots => pivots;

    /// <summary>How many pivots the last factorisation replaced.</summary>
    public int ReplacedPivots { get; private set; }

    /// <summary>Factors the matrix as it is now.</summary>
    /// <param name="signs">
    /// The sign that each pivot has in exact arithmetic, or empty if that is not known. A pivot that rounding has
    /// robbed of it is replaced.
    /// </param>
    /// <returns>False if a pivot is zero or not finite, or if time is up.</returns>
    [MethodImpl(Kernels.Optimised)]
    public bool Factor(ReadOnlySpan<sbyte> signs)
    {
        ReplacedPivots = 0;
        Array.Fill(firstWaiting, None);
        for (int node = 0; node < supernodes.Count; node++)
        {
            Panel panel = PanelOf(node);
            Assemble(panel);
            for (int waiting = firstWaiting[node]; waiting != None;)
            {
                int source = waiting;
                waiting = nextWaiting[source];
                Panel earlier = PanelOf(source);
                Wait(source, earlier, Update(panel, earlier, nextRow[source]));
            }

            if (!FactorPanel(panel, signs) || IsOutOfTime())
                return false;
            Wait(node, panel, panel.Width);
        }

        return true;
    }

    private static T[] Unmoving<T>(long length)
    {
        if (length > Array.MaxLength)
            throw new InsufficientMemoryException($"A sparse factor of {length} entries is too large.");
        return GC.AllocateArray<T>((int)length, pinned: true);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T* Address<T>(T[] unmoving)
        where T : unmanaged => (T*)Unsafe.AsPointer(ref MemoryMarshal.GetArrayDataReference(unmoving));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Panel PanelOf(int node)
    {
        int first = supernodes.FirstColumns[node], rowStart = supernodes.RowStarts[node];
        return new Panel(
            Address(lower) + supernodes.PanelStarts[node],
            Address(rows) + rowStart,
            first,
            supernodes.FirstColumns[node + 1] - first,
            supernodes.RowStarts[node + 1] - rowStart);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsOutOfTime()
    {
        work += WorkPerSupernode;
        if (work < WorkPerPoll)
            return false;
        work = 0;
        return SolveScope.ShouldStop();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Wait(int node, in Panel panel, int row)
    {
        if (row == panel.Height)
            return;
        int target = supernodes.Owners[panel.Rows[row]];
        nextRow[node] = row;
        nextWaiting[node] = firstWaiting[target];
        firstWaiting[target] = node;
    }

    /// <summary>Fills a panel with its columns of the matrix, and notes where each row lies in it.</summary>
    [MethodImpl(Kernels.Optimised)]
    private void Assemble(in Panel panel)
    {
        int* placeOf = Address(placeOfRow);
        for (int i = 0; i < panel.Height; i++)
            placeOf[panel.Rows[i]] = i;
        new Span<double>(panel.Values, panel.Width * panel.Height).Clear();
        int[] starts = matrix.Starts, matrixRows = matrix.Rows;
        double[] values = matrix.Values;
        for (int j = 0; j < panel.Width; j++)
        {
            double* target = panel.Column(j);
            int column = panel.First + j;
            target[j] = matrix.Diagonal[column];
            pivotTerms[column] = Math.Abs(target[j]);
            for (int place = starts[column], end = starts[column + 1]; place < end; place++)
                target[placeOf[matrixRows[place]]] += values[place];
        }
    }

    /// <summary>Subtracts what an earlier panel adds to the target, from its row <paramref name="top"/> on.</summary>
    /// <returns>The first row of the source after the columns of the target.</returns>
    [MethodImpl(Kernels.Optimised)]
    private int Update(in Panel target, in Panel source, int top)
    {
        int* sourceRows = source.Rows + top, place = Address(places), placeOf = Address(placeOfRow);
        int height = source.Height - top, width = 1, after = target.First + target.Width;
        while (width < height && sourceRows[width] < after)
            width++;
        for (int i = 0; i < height; i++)
            place[i] = placeOf[sourceRows[i]];
        long size = (long)height * width * source.Width;
        work += size;
        if (source.Width == 1 || size < MinProductWork)
        {
            UpdateByColumns(target, source, top, width);
            return top + width;
        }

        int stride = MultiplyRows(source, top, width, source.Width);
        bool isContiguous = place[height - 1] - place[0] == height - 1;
        for (int j = 0; j < width; j++)
        {
            double* column = target.Column(place[j]), change = Address(product) + (nint)j * stride;
            if (isContiguous)
            {
                Kernels.AddScaled(-1, change + j, column + place[j], height - j);
                continue;
            }

            for (nint i = j; i < height; i++)
                column[place[i]] -= change[i];
        }

        return top + width;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void UpdateByColumns(in Panel target, in Panel source, int top, int width)
    {
        int* place = Address(places);
        double* terms = Address(pivotTerms) + target.First;
        int height = source.Height - top;
        for (int k = 0; k < source.Width; k++)
        {
            double* entries = source.Column(k) + top;
            double pivot = pivots[source.First + k];
            for (nint j = 0; j < width; j++)
            {
                double* column = target.Column(place[j]);
                double scale = pivot * entries[j];
                terms[place[j]] += Math.Abs(scale * entries[j]);
                for (nint i = j; i < height; i++)
                    column[place[i]] -= scale * entries[i];
            }
        }
    }

    /// <summary>
    /// Sets <see cref="product"/> to the first <paramref name="width"/> columns of BDBᵀ, where B is the first
    /// <paramref name="depth"/> columns of a panel from its row <paramref name="top"/> on. Returns its stride.
    /// </summary>
    [MethodImpl(Kernels.Optimised)]
    private int MultiplyRows(in Panel panel, int top, int width, int depth)
    {
        double* scaled = Address(scaledRows), pivot = Address(pivots) + panel.First;
        for (int j = 0; j < width; j++)
        {
            double* entry = panel.Values + top + j;
            double terms = 0;
            for (int k = 0; k < depth; k++, entry += panel.Height)
            {
                double value = pivot[k] * *entry;
                scaled[j * depth + k] = value;
                terms += Math.Abs(value * *entry);
            }

            pivotTerms[panel.Rows[top + j]] += terms;
        }

        return PanelProduct.Multiply(
            panel.Height - top, width, depth, panel.Values + top, panel.Height, scaled, Address(product));
    }

    /// <summary>The dense factorisation of a panel that has had all its updates, in blocks one tile wide.</summary>
    [MethodImpl(Kernels.Optimised)]
    private bool FactorPanel(in Panel panel, ReadOnlySpan<sbyte> signs)
    {
        for (int top = 0; top < panel.Width; top += PanelProduct.TileWidth)
        {
            int end = Math.Min(top + PanelProduct.TileWidth, panel.Width);
            if (top > 0)
                UpdateBlock(panel, top, end);
            for (int j = top; j < end; j++)
            {
                double* column = panel.Column(j);
                double pivot = column[j];
                if (!signs.IsEmpty)
                    pivot = WithSign(pivot, signs[panel.First + j], pivotTerms[panel.First + j]);
                double inverse = 1 / pivot;
                if (!double.IsFinite(pivot) || !double.IsFinite(inverse))
                    return false;
                pivots[panel.First + j] = pivot;
                for (int later = j + 1; later < end; later++)
                {
                    double scale = column[later] * inverse;
                    pivotTerms[panel.First + later] += Math.Abs(scale * column[later]);
                    Kernels.AddScaled(-scale, column + later, panel.Column(later) + later, panel.Height - later);
                }

                // The diagonal of L is ones, so its place is free to keep the inverse for the solves.
                column[j] = inverse;
                for (nint i = j + 1, height = panel.Height; i < height; i++)
                    column[i] *= inverse;
            }
        }

        return true;
    }

    [MethodImpl(Kernels.Optimised)]
    private void UpdateBlock(in Panel panel, int top, int end)
    {
        int stride = MultiplyRows(panel, top, end - top, top);
        work += (long)panel.Height * (end - top) * top;
        for (int j = top; j < end; j++)
        {
            double* change = Address(product) + (nint)(j - top) * stride + (j - top);
            Kernels.AddScaled(-1, change, panel.Column(j) + j, panel.Height - j);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double WithSign(double pivot, int sign, double terms)
    {
        if (!(sign * pivot <= NoiseShare * terms))
            return pivot;

        // A pivot of the wrong sign shows how large the rounding is. A smaller one would magnify it.
        ReplacedPivots++;
        return sign * (terms == 0 ? EmptyPivot : Math.Max(Math.Abs(pivot), ReplacementShare * terms));
    }

    /// <summary>The columns of L in one supernode.</summary>
    private readonly struct Panel(double* values, int* rows, int first, int width, int height)
    {
        public readonly double* Values = values;
        public readonly int* Rows = rows;
        public readonly int First = first, Width = width, Height = height;

        public double* Column(int index) => Values + (nint)index * Height;
    }
}
