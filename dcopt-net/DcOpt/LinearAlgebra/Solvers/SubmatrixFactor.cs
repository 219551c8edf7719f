namespace DcOpt;

/// <summary>
/// The Cholesky factor of some rows and columns of scale·G, with a diagonal of the caller's. As the choice changes,
/// rows are removed and appended in O(n²) each (Gill, Golub, Murray and Saunders 1974), unless starting again is
/// cheaper.
/// </summary>
internal sealed class SubmatrixFactor
{
    private const int Gone = -1;

    // A reflected pivot is at least this share of its entry of scale·G.
    private const double LeastPivotShare = 1e-3;

    // What it costs to rotate an entry, and to set one out again, in the multiply-adds of a factorisation.
    private const double RotationCost = 5;
    private const double RefillCost = 8;

    private readonly Cholesky factor = new();
    private SquareMatrix gram = null!;
    private double scale;

    // By row of the factor: its index in G, its place in the caller's list, and the diagonal entry it was made with.
    private int[] indices = [], places = [];
    private double[] diagonals = [];

    // By index in G: its place in the caller's list.
    private int[] placeOfIndex = [];
    private double[] permuted = [];

    public int Size => Lower.Size;

    /// <summary>The leading rows that the last <see cref="Load"/> kept.</summary>
    public int Reused { get; private set; }

    /// <summary>After <see cref="Clear"/> and <see cref="Load"/>, the lower triangle in the caller's order.</summary>
    public SquareMatrix Lower => factor.Lower;

    /// <summary>Must be called when entries of G change.</summary>
    public void Clear() => Lower.Resize(0);

    /// <summary>Must be called when G has kept only these increasing positions.</summary>
    public void Renumber(ReadOnlySpan<int> kept)
    {
        foreach (ref int index in indices.AsSpan(0, Size))
            index = Math.Max(kept.BinarySearch(index), Gone);
    }

    /// <summary>Keeps the rows that still fit, and sets out the others for <see cref="TryFactor"/>.</summary>
    public void Load(
        SquareMatrix matrix, double factorOnMatrix, ReadOnlySpan<int> chosen, ReadOnlySpan<double> diagonal)
    {
        if (matrix != gram || factorOnMatrix != scale)
            Clear();
        (gram, scale) = (matrix, factorOnMatrix);
        Vec.Grow(ref placeOfIndex, gram.Size);
        Vec.Grow(ref indices, chosen.Length);
        Vec.Grow(ref places, chosen.Length);
        Vec.Grow(ref diagonals, chosen.Length);
        placeOfIndex.AsSpan(0, gram.Size).Fill(Gone);
        for (int place = 0; place < chosen.Length; place++)
            placeOfIndex[chosen[place]] = place;
        for (int row = 0; row < Size; row++)
        {
            int place = indices[row] == Gone ? Gone : placeOfIndex[indices[row]];
            places[row] = place != Gone && diagonal[place] == diagonals[row] ? place : Gone;
        }

        RemoveStaleRows();
        Reused = Size;
        foreach (int index in indices.AsSpan(0, Reused))
            placeOfIndex[index] = Gone;
        for (int place = 0, row = Reused; place < chosen.Length; place++)
        {
            if (placeOfIndex[chosen[place]] == Gone)
                continue;
            indices[row] = chosen[place];
            places[row] = place;
            diagonals[row++] = diagonal[place];
        }

        Lower.Resize(chosen.Length);
        FillFrom(Reused);
    }

    /// <summary>
    /// False if the matrix is not positive definite. Up to <paramref name="reflections"/> negative pivots are made
    /// positive instead, so that a Newton step runs away from a saddle (Gill and Murray 1974). Their rows go last,
    /// where a small pivot cannot spoil the others.
    /// </summary>
    public bool TryFactor(int reflections = 0)
    {
        int deferred = Size;

        // A pivot fails twice: once to be moved to the end, and once to be reflected there.
        int failuresLeft = 2 * reflections;
        for (int row = factor.FactorFrom(Reused); row < Size; row = factor.FactorFrom(row))
        {
            double pivot = Lower[row, row];
            if (failuresLeft-- == 0 || !double.IsFinite(pivot))
            {
                Lower.Resize(row);
                return false;
            }

            if (row < deferred)
                Exchange(row, --deferred);
            else
                diagonals[row] += Math.Max(-pivot, LeastPivotShare * scale * gram[indices[row], indices[row]]) - pivot;
            FillFrom(row);
        }

        return true;
    }

    /// <summary>Overwrites b, which is in the caller's order, with the solution.</summary>
    public void Solve(Span<double> b)
    {
        Vec.Grow(ref permuted, Size);
        for (int row = 0; row < Size; row++)
            permuted[row] = b[places[row]];
        factor.Solve(permuted);
        for (int row = 0; row < Size; row++)
            b[places[row]] = permuted[row];
    }

    private void Exchange(int one, int other)
    {
        (indices[one], indices[other]) = (indices[other], indices[one]);
        (places[one], places[other]) = (places[other], places[one]);
        (diagonals[one], diagonals[other]) = (diagonals[other], diagonals[one]);
    }

    private void FillFrom(int first)
    {
        for (int row = first; row < Size; row++)
        {
            Span<double> source = gram.Row(indices[row]);
            Span<double> target = Lower.Row(row);
            ReadOnlySpan<int> earlier = indices.AsSpan(0, row);
            for (int column = 0; column < earlier.Length; column++)
                target[column] = scale * source[earlier[column]];
            target[row] = diagonals[row];
        }
    }

    private void RemoveStaleRows()
    {
        int first = places.AsSpan(0, Size).IndexOf(Gone);
        if (first < 0)
            return;
        if (IsRefactoringCheaper(first))
            Lower.Resize(first);
        for (int row = Size - 1; row >= first; row--)
        {
            if (places[row] != Gone)
                continue;
            factor.Remove(row);
            Array.Copy(indices, row + 1, indices, row, Size - row);
            Array.Copy(places, row + 1, places, row, Size - row);
            Array.Copy(diagonals, row + 1, diagonals, row, Size - row);
        }
    }

    /// <summary>Compares factoring again from the first stale row on with rotating each stale row out.</summary>
    private bool IsRefactoringCheaper(int first)
    {
        double rotating = 0;
        int later = 0;
        for (int row = Size - 1; row >= first; row--)
        {
            if (places[row] == Gone)
                rotating += later * (RotationCost * later + row);
            else
                later++;
        }

        double factoring = (Math.Pow(first + later, 3) - Math.Pow(first, 3)) / 6;
        return rotating > factoring + RefillCost * later * (2 * first + later);
    }
}
