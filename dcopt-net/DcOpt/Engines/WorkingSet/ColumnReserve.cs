using static DcOpt.WorkingSetSettings;

namespace DcOpt;

/// <summary>
/// The members of a working set and the outsiders nearest to entering it. Once violators are few, these are likely to
/// include all that later rounds will want.
/// </summary>
/// <param name="set">The working set.</param>
/// <param name="margins">The margins of the columns.</param>
/// <param name="scratch">A work vector with an entry for each column.</param>
internal sealed class ColumnReserve(WorkingColumns set, Margins margins, double[] scratch)
{
    private int[] columns = [];
    private int count;

    public bool IsEmpty => count == 0;

    public void Clear() => count = 0;

    /// <summary>False if the violators are too few for more rounds, or too many for a reserve to hold.</summary>
    public bool TryChoose()
    {
        Clear();
        int n = scratch.Length;
        int violators = margins.CountViolators();
        if (violators <= Reserve.FewViolators || violators > n / Reserve.ManyViolatorsDivisor)
            return false;
        int wanted = Math.Min(n / Reserve.SizeDivisor + Reserve.PerViolator * violators, n / Reserve.MaxSizeDivisor);
        Vec.Grow(ref columns, n);
        int outsiders = Selection.Largest(margins.Values, Math.Min(wanted, n - set.Count), scratch, columns).Length;
        set.Members.CopyTo(columns.AsSpan(outsiders));
        count = outsiders + set.Count;
        return true;
    }

    /// <summary>Lists in the buffer those columns that are not in the set now.</summary>
    public ReadOnlySpan<int> Outsiders(Span<int> buffer)
    {
        int found = 0;
        foreach (int j in columns.AsSpan(0, count))
        {
            if (!set.Contains(j))
                buffer[found++] = j;
        }

        return buffer[..found];
    }
}
