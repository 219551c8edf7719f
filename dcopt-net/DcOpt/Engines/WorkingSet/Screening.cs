using System.Numerics.Tensors;
using static DcOpt.WorkingSetSettings;

namespace DcOpt;

/// <summary>Decides which coordinates enter and leave a working set, by their <see cref="Margins"/>.</summary>
/// <param name="simple">P.</param>
/// <param name="restricted">The problem on the set.</param>
/// <param name="margins">The margins at the iterate.</param>
/// <param name="point">The iterate.</param>
/// <param name="scratch">A work vector.</param>
internal sealed class Screening(
    ProxPart simple, RestrictedProblem restricted, Margins margins, double[] point, double[] scratch)
{
    private readonly WorkingColumns set = restricted.Set;
    private readonly Groups? groups = simple.Radial?.Groups;
    private readonly ColumnReserve reserve = new(restricted.Set, margins, scratch);
    private readonly int batch =
        (int)Math.Max(Entering.BatchPerRootOfSize * Math.Sqrt(point.Length), Entering.LeastBatch);

    // Most points of a path need no new column, and so none of these.
    private double[] sortedMargins = [];
    private int[] chosen = [], entering = [];

    private bool TakesAllColumns => point.Length <= Entering.BatchesTakenWhole * batch;

    public bool HasSameGroups(Groups? others) => groups is null ? others is null : others?.SameAs(groups) == true;

    /// <summary>A group's members must be adjacent, so a set that other groups have ordered is emptied.</summary>
    public void ClaimSet()
    {
        if (groups is not null && !HasSameGroups(set.Grouping as Groups))
            set.Clear();
        set.Grouping = groups;
    }

    /// <summary>Chooses a <see cref="ColumnReserve"/>, if one would pay.</summary>
    public bool TryChooseReserve() => groups is null && reserve.TryChoose();

    /// <summary>Those of the reserve that are not in the set now. The list lasts until the set changes.</summary>
    public ReadOnlySpan<int> ReserveOutsiders() => reserve.Outsiders(chosen);

    public void DropReserve() => reserve.Clear();

    /// <summary>Adds the worst violators, and some that are nearly so, and returns how many.</summary>
    /// <param name="rule">How many to add.</param>
    /// <param name="mayPrune">Whether idle members may leave.</param>
    /// <param name="roughTolerance">The residual that is worth reaching on the set; 0 for a full solve.</param>
    public int Grow(GrowthRule rule, bool mayPrune, out double roughTolerance)
    {
        int violators = margins.CountViolators();
        int support = CountSupport();
        if (mayPrune)
            Prune(violators, support);
        roughTolerance = 0;
        if (violators == 0)
            return 0;

        int required = margins.Values.Count(double.PositiveInfinity);
        int newcomers = violators - required;
        int wanted = TakesAllColumns ? point.Length : required + CountOptional(rule, newcomers, support);
        int added = AddLargest(wanted, out double worstEntered);

        // Many newcomers will bring more, so a full solve now would be wasted, unless it is cheaper than a pass.
        bool areMany = newcomers > Accuracy.FewNewcomers + support / Accuracy.FewNewcomersDivisor;
        if (wanted < violators || (areMany && !restricted.IsFullSolveCheap))
            roughTolerance = Accuracy.RoughShareOfEntered * worstEntered;
        if (wanted < violators)
        {
            double worstLeftOut = TensorPrimitives.Max<double>(margins.Values);
            roughTolerance = Math.Max(Accuracy.RoughShareOfLeftOut * worstLeftOut, roughTolerance);
        }

        return added;
    }

    /// <summary>The members that are nonzero and off their bounds.</summary>
    private int CountSupport()
    {
        int support = 0;
        foreach (int j in set.Members)
            support += point[j] != 0 && (groups is not null || simple.IsFree(j, point[j])) ? 1 : 0;
        return support;
    }

    /// <summary>How many coordinates or groups to add by choice. There is room for a batch, or the support.</summary>
    private int CountOptional(GrowthRule rule, int newcomers, int support)
    {
        int groupSize = groups is null ? 1 : Math.Max(point.Length / groups.Count, 1);
        int room = Math.Max(Math.Max(batch, support) / groupSize, Entering.LeastRoom);
        return (int)Math.Min(room, rule.PerViolator * newcomers + rule.PerNonzero * support + Entering.Extra);
    }

    /// <summary>Adds the coordinates or groups with the largest margins, and counts their columns.</summary>
    private int AddLargest(int wanted, out double worstFiniteMargin)
    {
        Vec.Grow(ref chosen, point.Length);
        Vec.Grow(ref entering, point.Length);
        Span<double> values = margins.Values;
        int count = 0;
        worstFiniteMargin = 0;
        foreach (int j in Selection.Largest(values, wanted, scratch, chosen))
        {
            if (double.IsNegativeInfinity(values[j]))
                continue;
            int group = margins.GroupOf(j);
            ReadOnlySpan<int> block = group < 0 ? [j] : groups![group];
            block.CopyTo(entering.AsSpan(count));
            count += block.Length;
            if (double.IsFinite(values[j]))
                worstFiniteMargin = Math.Max(worstFiniteMargin, values[j]);
            values[j] = 0;
        }

        set.Append(entering.AsSpan(0, count));
        margins.Forget();
        return count;
    }

    /// <summary>Drops the idle members that are furthest from entering, once they are many.</summary>
    private void Prune(int violators, int support)
    {
        if (TakesAllColumns || (violators == 0 && set.Unknown == 0))
            return;
        int spare = reserve.IsEmpty
            ? batch / Leaving.BatchDivisor + support / Leaving.SupportDivisor
            : batch / Leaving.BatchDivisorWithReserve + support / Leaving.SupportDivisorWithReserve;
        bool isGramKnown = set.Unknown == 0 && restricted.IsQuadratic;
        if (set.Count - support > (isGramKnown ? Leaving.SlackWhileKnown * spare : spare))
            KeepLargest(support + spare);
    }

    /// <summary>Keeps so many members with the largest margins, and any others that would move.</summary>
    private void KeepLargest(int count)
    {
        ReadOnlySpan<int> members = set.Members;
        Span<double> memberMargins = scratch.AsSpan(0, members.Length);
        for (int k = 0; k < members.Length; k++)
        {
            int group = margins.GroupOf(members[k]);
            bool continuesGroup = k > 0 && group >= 0 && group == margins.GroupOf(members[k - 1]);
            memberMargins[k] = continuesGroup ? memberMargins[k - 1] : margins.At(members[k]);
        }

        Vec.Grow(ref sortedMargins, members.Length);
        Vec.Grow(ref chosen, point.Length);
        memberMargins.CopyTo(sortedMargins);
        double cut = Math.Min(Selection.KthLargest(sortedMargins.AsSpan(0, members.Length), count), 0);
        int kept = 0;
        for (int k = 0; k < members.Length; k++)
        {
            if (memberMargins[k] >= cut)
                chosen[kept++] = k;
        }

        set.Keep(chosen.AsSpan(0, kept));
    }
}
