namespace DcOpt;

/// <summary>
/// Finds the large atoms that square shifted runs of one other atom, and are only read in sums of whole blocks. A tape
/// keeps just those sums, in the first slots of such an atom, so that k-means needs no array of all the differences.
/// </summary>
internal sealed class SquareSums
{
    // Smaller atoms stay in the cache, and narrower blocks save little.
    private const int LeastSize = 256, LeastWidth = 4;

    private readonly ReachedAtoms reached;
    private readonly Dictionary<int, int> widths = [];

    public SquareSums(ReachedAtoms reached, AffineForm output)
    {
        this.reached = reached;
        for (int k = 0; k < reached.Atoms.Count; k++)
        {
            bool isLargeSquare = reached.Atoms[k] is { Op: Op.Power(2), Size: >= LeastSize };
            if (isLargeSquare && RunWidth(reached.Atoms[k].Argument) is >= LeastWidth and int width)
                widths[k] = width;
        }

        if (widths.Count == 0)
            return;
        IEnumerable<Atom> later = reached.Atoms.Skip(widths.Keys.Min() + 1);
        foreach (AffineForm form in later.SelectMany(atom => atom.Arguments).Prepend(output))
        {
            foreach (var (atom, _, place, length) in Runs(form))
                Narrow(atom, form.Slot(place) - reached.First(atom), length);
        }
    }

    /// <summary>The squares in each sum of a reached atom; 0 if they are kept one by one.</summary>
    public int WidthOf(int atom) => widths.Count == 0 ? 0 : widths.GetValueOrDefault(atom);

    /// <summary>The form over the sums in place of the squares.</summary>
    public AffineForm Reduce(AffineForm form)
    {
        if (widths.Count == 0 || !Runs(form).Any(run => WidthOf(run.Atom) > 0))
            return form;
        var writer = new FormWriter(form.Size, form.Size);
        int written = 0;
        foreach (var (atom, row, place, length) in Runs(form))
        {
            for (; written < row; written++)
                writer.AddOffset(form.Offset(written)).EndRow();
            int first = reached.First(atom), width = Math.Max(WidthOf(atom), 1);
            for (int k = 0; k < length; k += width)
                writer.Add(first + (form.Slot(place + k) - first) / width, form.Weight(place));
        }

        for (; written < form.Size; written++)
            writer.AddOffset(form.Offset(written)).EndRow();
        return writer.Finish();
    }

    private static int CommonDivisor(int one, int other) => other == 0 ? one : CommonDivisor(other, one % other);

    /// <summary>The widest blocks of rows that are each a run of one atom under one weight, or else 0.</summary>
    private int RunWidth(AffineForm form)
    {
        if (!form.IsSelection || form.Weights is not null)
            return 0;
        Atom source = reached.Atoms[reached.Find(form.Slot(0), 0)];
        int width = source.Owns(form.Slot(form.Size - 1)) ? form.Size : 0;
        for (int row = 1; form.Slots is { } slots && row < slots.Length && width >= LeastWidth; row++)
        {
            if (!source.Owns(slots[row]))
                return 0;
            width = slots[row] == slots[row - 1] + 1 ? width : CommonDivisor(row, width);
        }

        return width;
    }

    private void Narrow(int atom, int first, int length)
    {
        if (!widths.TryGetValue(atom, out int width))
            return;
        widths[atom] = CommonDivisor(first, CommonDivisor(length, width));
        if (widths[atom] < LeastWidth)
            widths.Remove(atom);
    }

    /// <summary>The longest stretches of a row that are consecutive slots of one atom under one weight.</summary>
    private IEnumerable<(int Atom, int Row, int Place, int Length)> Runs(AffineForm form)
    {
        for (int row = 0, place = 0, atom = 0; row < form.Size; row++)
        {
            for (int end = form.Start(row + 1), length; place < end; place += length)
            {
                int slot = form.Slot(place);
                atom = reached.Find(slot, atom);
                int most = Math.Min(end - place, reached.Atoms[atom].End - slot);
                length = form is { Slots: null, Weights: null } ? most : 1;
                while (length < most && form.Slot(place + length) == slot + length
                    && form.Weight(place + length) == form.Weight(place))
                {
                    length++;
                }

                yield return (atom, row, place, length);
            }
        }
    }
}
