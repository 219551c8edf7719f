using System.Runtime.InteropServices;

namespace DcOpt;

/// <summary>
/// Sums the parts of a Hessian into a lower triangle in compressed columns. The pattern always holds the diagonal,
/// and only grows: a build that stays within it allocates nothing and leaves <see cref="PatternVersion"/> alone.
/// </summary>
internal sealed class SparseHessian(int size) : HessianSink(size), ISymmetricMatrix
{
    // A Gram matrix looks for Ctrl-C after each longer column, and once in so many others.
    private const int ShortColumn = 32;

    private readonly Dictionary<LinearOperator, SparseGram> gramOf = [];

    // Entries outside the pattern, by column·Size + row. They join it when the sum is next read or cleared.
    private readonly List<long> newKeys = [];
    private readonly List<double> newValues = [];

    // For each scaled scope, the product of its units and those of the scopes around it.
    private readonly List<double[]> scopeUnits = [];
    private int openScopes;

    private int[] starts = [.. Enumerable.Range(0, size + 1)];
    private int[] rows = [.. Enumerable.Range(0, size)];
    private double[] values = new double[size];
    private int patternVersion, lastPlace;

    /// <summary>Changes when the pattern does, and so tells whether a symbolic analysis still holds.</summary>
    public int PatternVersion => Compressed().patternVersion;

    /// <summary>Column j lies at the places from ColumnStarts[j] up to ColumnStarts[j + 1].</summary>
    public ReadOnlySpan<int> ColumnStarts => Compressed().starts;

    /// <summary>The row at each place. Rows increase within a column, so the diagonal comes first.</summary>
    public ReadOnlySpan<int> RowIndices => Compressed().rows;

    /// <summary>The entry at each place.</summary>
    public ReadOnlySpan<double> Values => Compressed().values;

    public override void Clear() => Compressed().values.AsSpan().Clear();

    public override void AddDiagonal(int index, double value) => AddEntry(index, index, value);

    public override void Add(SymmetricPart quadratic, double scale)
    {
        long count = 0;
        bool skipsZeros = quadratic.Matrix.HasDenseLines;
        foreach (var (row, column, value) in quadratic.Matrix.Entries())
        {
            Workers.CheckpointAt(count++);
            if (value == 0 && skipsZeros)
                continue;
            double share = row == column ? scale : scale / 2;
            AddEntry(Math.Max(row, column), Math.Min(row, column), share * value);
        }
    }

    public override void AddGram(LinearOperator matrix, bool isConstant, ReadOnlySpan<double> weights, double scale)
    {
        SparseGram gram = GramOf(matrix, isConstant);
        for (int column = 0; column < Size; column++)
        {
            ReadOnlySpan<int> filled = gram.ComputeColumn(column, weights);
            if (filled.Length > ShortColumn || column % ShortColumn == 0)
                SolveScope.ThrowIfCancelled();
            foreach (int row in filled)
                AddEntry(row, column, scale * gram[row]);
        }
    }

    public override void AddBlock(SquareMatrix block, double scale)
    {
        for (int row = 0; row < block.Size; row++)
        {
            for (int column = 0; column <= row; column++)
            {
                if (block[row, column] != 0)
                    AddEntry(row, column, scale * block[row, column]);
            }
        }
    }

    public void Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        Compressed();
        result[..Size].Clear();
        for (int column = 0; column < Size; column++)
        {
            // An entry below the diagonal also stands for its mirror image.
            double sum = values[starts[column]] * v[column];
            for (int place = starts[column] + 1; place < starts[column + 1]; place++)
            {
                sum += values[place] * v[rows[place]];
                result[rows[place]] += values[place] * v[column];
            }

            result[column] += sum;
        }
    }

    public void CopyDiagonal(Span<double> diagonal)
    {
        for (int column = 0; column < Size; column++)
            diagonal[column] = values[starts[column]];
    }

    public void CopyLowerTriangle(SquareMatrix target)
    {
        Compressed();
        target.ClearLowerTriangle();
        for (int column = 0; column < Size; column++)
        {
            for (int place = starts[column]; place < starts[column + 1]; place++)
                target[rows[place], column] = values[place];
        }
    }

    protected override void BeginScaled(ReadOnlySpan<double> units)
    {
        if (scopeUnits.Count == openScopes)
            scopeUnits.Add(new double[Size]);
        if (openScopes == 0)
            units.CopyTo(scopeUnits[0]);
        else
            Vec.Multiply(units, scopeUnits[openScopes - 1], scopeUnits[openScopes]);
        openScopes++;
    }

    protected override void EndScaled(ReadOnlySpan<double> units) => openScopes--;

    /// <summary>Adds to an entry of the lower triangle.</summary>
    private void AddEntry(int row, int column, double value)
    {
        if (openScopes > 0)
        {
            double[] units = scopeUnits[openScopes - 1];
            value = value * units[column] * units[row];
        }

        // Entries mostly come in the order of the pattern.
        int first = starts[column], end = starts[column + 1], place = row == column ? first : lastPlace + 1;
        if (place < first || place >= end || rows[place] != row)
            place = first + rows.AsSpan(first..end).BinarySearch(row);
        if (place >= first)
        {
            values[lastPlace = place] += value;
            return;
        }

        newKeys.Add((long)column * Size + row);
        newValues.Add(value);
    }

    private SparseGram GramOf(LinearOperator matrix, bool isConstant)
    {
        if (!gramOf.TryGetValue(matrix, out SparseGram? gram))
            gramOf[matrix] = gram = new SparseGram(matrix);
        else if (isConstant)
            return gram;
        gram.Load();
        return gram;
    }

    private SparseHessian Compressed()
    {
        if (newKeys.Count > 0)
            ExtendPattern();
        return this;
    }

    /// <summary>Merges the new entries into the columns.</summary>
    private void ExtendPattern()
    {
        ReadOnlySpan<long> keys = MergeNewEntries();
        long count = (long)rows.Length + keys.Length;
        if (count > Array.MaxLength)
            throw new InsufficientMemoryException($"A sparse Hessian of {count} entries is too large.");
        var mergedStarts = new int[Size + 1];
        var mergedRows = new int[count];
        var mergedValues = new double[count];
        int nextOld = 0, nextNew = 0;
        for (int column = 0; column < Size; column++)
        {
            while (true)
            {
                // A row of Size or more means that the column has no further entry of that kind.
                int oldRow = nextOld < starts[column + 1] ? rows[nextOld] : Size;
                long newRow = nextNew < keys.Length ? keys[nextNew] - (long)column * Size : Size;
                int row = (int)Math.Min(oldRow, newRow);
                if (row == Size)
                    break;
                int place = nextOld + nextNew;
                mergedRows[place] = row;
                mergedValues[place] = row == oldRow ? values[nextOld++] : newValues[nextNew++];
            }

            mergedStarts[column + 1] = nextOld + nextNew;
        }

        starts = mergedStarts;
        rows = mergedRows;
        values = mergedValues;
        newKeys.Clear();
        newValues.Clear();
        newKeys.Capacity = newValues.Capacity = 0;
        patternVersion++;
    }

    /// <summary>Sorts the new entries, adds up those at one position, and returns the positions.</summary>
    private ReadOnlySpan<long> MergeNewEntries()
    {
        Span<long> keys = CollectionsMarshal.AsSpan(newKeys);
        Span<double> entries = CollectionsMarshal.AsSpan(newValues);
        int ordered = 1, last = 0;
        while (ordered < keys.Length && keys[ordered - 1] <= keys[ordered])
            ordered++;
        if (ordered < keys.Length)
            keys.Sort(entries);
        for (int k = 1; k < keys.Length; k++)
        {
            if (keys[k] == keys[last])
                entries[last] += entries[k];
            else
                (keys[++last], entries[last]) = (keys[k], entries[k]);
        }

        CollectionsMarshal.SetCount(newKeys, last + 1);
        CollectionsMarshal.SetCount(newValues, last + 1);
        return keys[..(last + 1)];
    }
}
