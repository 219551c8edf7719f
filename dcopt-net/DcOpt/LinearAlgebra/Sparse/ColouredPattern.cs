namespace DcOpt;

/// <summary>
/// The pattern of a symmetric matrix known by its products, with its columns coloured so that no row meets a colour
/// twice. One product for each colour then gives all entries (Curtis, Powell and Reid 1974). The pattern starts as the
/// diagonal, and is found by refining blocks of columns (Gillis and Diehl 2014).
/// </summary>
internal sealed class ColouredPattern(int size)
{
    // Each refinement splits a block of columns into 2 to the power of this.
    private const int SplitBits = 2, Split = 1 << SplitBits;

    // A row in more blocks than this is dense, and is read from its column.
    private const int MaxRowLength = 40, MaxDenseRows = 12, MaxColours = 120;

    // So many single columns are tried first, which shows a dense matrix at once.
    private const int SampleColumns = 3;

    private readonly double[] direction = new double[size], image = new double[size];
    private readonly bool[] isDense = new bool[size];

    // The blocks of columns that each row meets, which end as single columns, and the colour of each block.
    private int[] starts = [.. Enumerable.Range(0, size + 1)], blocks = [.. Enumerable.Range(0, size)];
    private int[] colours = new int[size];
    private double[] values = new double[size];
    private SymmetricPart? matrix;
    private SplitMix random = new(23);

    /// <summary>Writes the product with a direction, whose entries it may change to others that are not zero.</summary>
    public delegate void Probe(Span<double> direction, Span<double> image);

    public int Colours { get; private set; } = 1;

    /// <summary>Finds the pattern from the exact zeros of products. False if the matrix is not sparse.</summary>
    public bool TryDetect(Probe probe)
    {
        if (IsPlainlyDense(probe))
            return false;
        isDense.AsSpan().Clear();
        starts = [.. Enumerable.Range(0, size + 1)];
        blocks = new int[size];
        int shift = 0;
        while (size - 1 >> shift > 0)
            shift += SplitBits;
        for (; shift > 0; shift -= SplitBits)
        {
            if (!TryColour(shift) || !TryRefine(probe, shift - SplitBits))
                return false;
        }

        ListDenseColumnsInDenseRows();
        values = new double[blocks.Length];
        matrix = null;
        return TryColour(0);
    }

    /// <summary>The matrix, from one product for each colour. It lasts until the next call.</summary>
    public SymmetricPart Read(Probe probe)
    {
        for (int colour = 0; colour < Colours; colour++)
        {
            SolveScope.ThrowIfCancelled();
            for (int j = 0; j < size; j++)
                direction[j] = colours[j] == colour ? 1 : 0;
            probe(direction, image);
            for (int row = 0; row < size; row++)
            {
                for (int place = starts[row]; place < starts[row + 1]; place++)
                {
                    if (colours[blocks[place]] == colour)
                        values[place] = Entry(row, blocks[place]);
                }
            }
        }

        return matrix ??= new(LinearOperator.Csr(values, blocks, starts, size, size));
    }

    /// <summary>An entry in a dense column also stands for its mirror image, which no row lists.</summary>
    private double Entry(int row, int column)
    {
        double entry = (isDense[column] && !isDense[row] ? 2 : 1) * image[row] / direction[column];
        return double.IsFinite(entry) ? entry : 0;
    }

    private bool IsPlainlyDense(Probe probe)
    {
        for (int sample = 0; sample < SampleColumns; sample++)
        {
            direction.AsSpan().Clear();
            direction[(int)(random.Next() * size)] = 1;
            probe(direction, image);
            if (Vec.Nonzeros(image) <= MaxRowLength)
                return false;
        }

        return true;
    }

    /// <summary>Replaces each block in a row by those of its parts, of 2^shift columns, that the row meets.</summary>
    private bool TryRefine(Probe probe, int shift)
    {
        var isMet = new bool[Split * blocks.Length];
        for (int group = 0; group < Split * Colours; group++)
        {
            SolveScope.ThrowIfCancelled();
            var (colour, part) = Math.DivRem(group, Split);
            for (int j = 0; j < size; j++)
            {
                bool isInGroup = (j >> shift & Split - 1) == part && colours[j >> shift + SplitBits] == colour;
                direction[j] = isInGroup ? (1 + random.Next()) / 2 : 0;
            }

            if (!direction.AsSpan().ContainsAnyExcept(0.0))
                continue;
            probe(direction, image);
            for (int row = 0; row < size; row++)
            {
                for (int place = starts[row]; image[row] != 0 && place < starts[row + 1]; place++)
                    isMet[Split * place + part] |= colours[blocks[place]] == colour;
            }
        }

        KeepParts(isMet);
        return isDense.AsSpan().Count(true) <= MaxDenseRows;
    }

    private void KeepParts(bool[] isMet)
    {
        List<int> kept = new(blocks.Length);
        var keptStarts = new int[size + 1];
        for (int row = 0; row < size; row++)
        {
            ReadOnlySpan<bool> ofRow = isMet.AsSpan((Split * starts[row])..(Split * starts[row + 1]));
            isDense[row] |= ofRow.Count(true) > MaxRowLength;
            for (int k = 0; k < ofRow.Length && !isDense[row]; k++)
            {
                if (ofRow[k])
                    kept.Add(Split * blocks[starts[row] + k / Split] + k % Split);
            }

            keptStarts[row + 1] = kept.Count;
        }

        (starts, blocks) = (keptStarts, [.. kept]);
    }

    private void ListDenseColumnsInDenseRows()
    {
        int[] dense = [.. Enumerable.Range(0, size).Where(row => isDense[row])];
        List<int> all = new(blocks.Length);
        var allStarts = new int[size + 1];
        for (int row = 0; row < size; row++)
        {
            all.AddRange(isDense[row] ? dense : blocks.AsSpan(starts[row]..starts[row + 1]));
            allStarts[row + 1] = all.Count;
        }

        (starts, blocks) = (allStarts, [.. all]);
    }

    /// <summary>Greedily, for blocks of 2^shift columns. A dense column gets a colour of its own.</summary>
    private bool TryColour(int shift)
    {
        int count = (size - 1 >> shift) + 1;
        var (rowStarts, rows) = RowsOfBlocks(count);
        var usedInRow = new UInt128[size];
        colours = new int[count];
        Colours = 1;
        for (int block = 0; block < count && Colours <= MaxColours; block++)
        {
            if (shift == 0 && isDense[block])
                continue;
            ReadOnlySpan<int> ofBlock = rows.AsSpan(rowStarts[block]..rowStarts[block + 1]);
            UInt128 used = 0;
            foreach (int row in ofBlock)
                used |= usedInRow[row];
            colours[block] = (int)UInt128.TrailingZeroCount(~used);
            foreach (int row in ofBlock)
                usedInRow[row] |= UInt128.One << colours[block];
            Colours = Math.Max(Colours, colours[block] + 1);
        }

        for (int column = 0; shift == 0 && column < size; column++)
            colours[column] = isDense[column] ? Colours++ : colours[column];
        return Colours <= MaxColours;
    }

    private (int[] Starts, int[] Rows) RowsOfBlocks(int count)
    {
        var ends = new int[count + 2];
        foreach (int block in blocks)
            ends[block + 2]++;
        for (int block = 0; block < count; block++)
            ends[block + 2] += ends[block + 1];
        var rows = new int[blocks.Length];
        for (int row = 0; row < size; row++)
        {
            for (int place = starts[row]; place < starts[row + 1]; place++)
                rows[ends[blocks[place] + 1]++] = row;
        }

        return (ends, rows);
    }
}
