using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>Decides which coordinates enter and leave a working set, by how far each is from wanting to move.</summary>
/// <param name="simple">P.</param>
/// <param name="restricted">The problem on the set.</param>
/// <param name="point">The iterate. Its owner calls <see cref="Forget"/> after changing it or the gradient.</param>
/// <param name="gradient">The gradient there.</param>
/// <param name="scratch">A work vector.</param>
internal sealed class Screening(ProxPart simple, IRestrictedProblem restricted, double[] point, double[] gradient, double[] scratch)
{
    private readonly Groups? groups = simple.Radial?.Groups;
    private readonly int[] groupOf = simple.Radial?.Groups.GroupOfEach(point.Length) ?? [];

    // The Gram matrix of this many columns costs about one pass over A.
    private readonly int batch = (int)Math.Max(2.5 * Math.Sqrt(point.Length), 32);

    // Most points of a path need no new column, and so none of these.
    private double[] margins = [], idle = [];
    private int[] chosen = [], entering = [], reserve = [];
    private double meanCurvature;
    private int violators = -1, reserved;

    private WorkingColumns Set => restricted.Set;

    public void Forget() => violators = -1;

    public void DropReserve() => reserved = 0;

    public bool Fits(Groups? others) => groups is null ? others is null : others?.SameAs(groups) == true;

    /// <summary>A group's members must be adjacent, so a set that other groups have ordered is emptied.</summary>
    public void ClaimSet()
    {
        if (groups is not null && !Fits(Set.Grouping as Groups))
            Set.Clear();
        Set.Grouping = groups;
    }

    /// <summary>Whether a member from this position on would move.</summary>
    public bool WantsMemberFrom(int first)
    {
        foreach (int j in Set.Members[first..])
        {
            if (Margin(j) > 0)
                return true;
        }

        return false;
    }

    /// <summary>
    /// How far the gradient of each coordinate outside the set exceeds what would hold it in place; a group's margin
    /// stands at its first entry. Returns how many are positive.
    /// </summary>
    public int FindMargins()
    {
        if (violators >= 0)
            return violators;
        meanCurvature = simple.CanJump ? restricted.MeanCurvature() : 0;
        if (IsSurelyComplete())
            return violators = 0;
        Vec.Grow(ref margins, point.Length);
        bool isPlain = simple.IsUniform && !simple.CanJump;
        if (isPlain)
        {
            TensorPrimitives.Abs<double>(gradient, margins);
            TensorPrimitives.Subtract(margins, simple.HoldingForce(0, 1), margins);
        }

        for (int j = 0; j < point.Length; j++)
        {
            if (!isPlain || point[j] != 0)
                margins[j] = Margin(j);
        }

        foreach (int j in Set.Members)
            margins[j] = double.NegativeInfinity;
        violators = 0;
        foreach (double margin in margins)
            violators += margin > 0 ? 1 : 0;
        return violators;
    }

    /// <summary>
    /// Once violators are few, lists the members and the outsiders nearest to entering, which are likely to include
    /// all that later rounds will want. False if there is no point in that.
    /// </summary>
    public bool TryChooseReserve()
    {
        int found = FindMargins(), n = point.Length;
        reserved = 0;
        if (groups is not null || found <= 8 || found > n / 12)
            return false;
        Vec.Grow(ref reserve, n);
        reserved = Selection.Largest(margins, Math.Min(Math.Min(n / 8 + 3 * found, n / 3), n - Set.Count), scratch, reserve).Length;
        Set.Members.CopyTo(reserve.AsSpan(reserved));
        reserved += Set.Count;
        return true;
    }

    /// <summary>Those of the reserve that are not in the set now. The list lasts until the set changes.</summary>
    public ReadOnlySpan<int> ReserveOutside()
    {
        int count = 0;
        foreach (int j in reserve.AsSpan(0, reserved))
        {
            if (!Set.Contains(j))
                chosen[count++] = j;
        }

        return chosen.AsSpan(0, count);
    }

    /// <summary>Looks only at the entries that are nonzero, or whose gradient exceeds the least force that holds any zero.</summary>
    private bool IsSurelyComplete()
    {
        if (!simple.IsUniform)
            return false;

        // The force grows with the curvature.
        double least = simple.HoldingForce(0, simple.CanJump ? restricted.LeastCurvature(meanCurvature) : 1);
        return HoldsOutsiders(point, 0) && HoldsOutsiders(gradient, least);
    }

    private bool HoldsOutsiders(ReadOnlySpan<double> sizes, double threshold)
    {
        for (int j = Vec.NextAbove(sizes, 0, threshold); j < sizes.Length; j = Vec.NextAbove(sizes, j + 1, threshold))
        {
            if (!Set.Contains(j) && Margin(j) > 0)
                return false;
        }

        return true;
    }

    private double Margin(int j)
    {
        if (groups is not null)
            return GroupMargin(j);
        double x = point[j];
        if (x == 0 && simple.Box is null)
            return Math.Abs(gradient[j]) - simple.HoldingForce(j, simple.CanJump ? restricted.CurvatureAt(j, meanCurvature) : 1);
        if (x != 0 && simple.IsFree(j, x))
            return double.PositiveInfinity;
        var (left, right) = simple.Slopes(j, x);
        double margin = Math.Max(-gradient[j] - right, gradient[j] + left);
        if (!simple.CanJump)
            return margin;
        double curvature = restricted.CurvatureAt(j, meanCurvature), gain = Math.Abs(gradient[j]) - simple.HoldingForce(j, curvature);
        bool jumps = (x != 0 || gain > 0) && simple.ProxAt(j, x - gradient[j] / curvature, 1 / curvature) != x;
        return Math.Max(margin, jumps ? Math.Max(gain, double.Epsilon) : Math.Min(gain, 0));
    }

    private double GroupMargin(int j)
    {
        int group = groupOf[j];
        if (group >= 0 && groups![group][0] != j)
            return double.NegativeInfinity;
        if (group < 0 || groups!.Norm(group, point) > 0)
            return double.PositiveInfinity;
        ScalarPenalty profile = simple.Radial!.Penalty;
        double curvature = simple.CanJump ? 0 : 1;
        foreach (int member in simple.CanJump ? groups[group] : [])
            curvature = Math.Max(curvature, restricted.CurvatureAt(member, meanCurvature));
        return groups.Norm(group, gradient) - curvature * profile.DeadZone(profile.Lam[group], simple.CoreWeight / curvature);
    }

    /// <summary>Adds the worst violators, and some that are nearly so, and returns how many.</summary>
    /// <param name="perViolator">How many to add for each violator.</param>
    /// <param name="perNonzero">How many more for each nonzero of the iterate.</param>
    /// <param name="mayPrune">Whether idle members may leave.</param>
    /// <param name="loose">The residual that is worth reaching on the set.</param>
    public int Grow(double perViolator, double perNonzero, bool mayPrune, out double loose)
    {
        int found = FindMargins(), support = Support(), count = 0;
        if (mayPrune)
            Prune(found, support);
        loose = 0;
        if (found == 0)
            return 0;
        Vec.Grow(ref chosen, point.Length);
        Vec.Grow(ref entering, point.Length);
        int required = margins.AsSpan().Count(double.PositiveInfinity);
        int room = Math.Max(Math.Max(batch, support) / (groups is null ? 1 : Math.Max(point.Length / groups.Count, 1)), 2);
        int wanted = point.Length <= 2 * batch ? point.Length : required + (int)Math.Min(room, perViolator * (found - required) + perNonzero * support + 8);
        double worst = 0;
        foreach (int j in Selection.Largest(margins, wanted, scratch, chosen))
        {
            if (double.IsNegativeInfinity(margins[j]))
                continue;
            entering[count] = j;
            ReadOnlySpan<int> block = groups is null || groupOf[j] < 0 ? entering.AsSpan(count, 1) : groups[groupOf[j]];
            block.CopyTo(entering.AsSpan(count));
            (count, worst, margins[j]) = (count + block.Length, double.IsFinite(margins[j]) ? Math.Max(worst, margins[j]) : worst, 0);
        }

        Set.Append(entering.AsSpan(0, count));
        violators = -1;

        // Many newcomers will bring more, so an exact solve now would be wasted, unless it is cheaper than a pass.
        if (wanted < found)
            loose = Math.Max(0.1 * TensorPrimitives.Max<double>(margins), 0.05 * worst);
        else if (found - required > 4 + support / 25 && !restricted.IsCheap)
            loose = 0.05 * worst;
        return count;
    }

    private int Support()
    {
        int support = 0;
        foreach (int j in Set.Members)
            support += point[j] != 0 && (groups is not null || simple.IsFree(j, point[j])) ? 1 : 0;
        return support;
    }

    /// <summary>Drops the idle members that are furthest from entering, once they are many.</summary>
    private void Prune(int newcomers, int support)
    {
        ReadOnlySpan<int> members = Set.Members;

        // A column that is dropped too soon comes back cheaply from a reserve.
        int spare = reserved > 0 ? batch / 8 + support / 32 : batch / 4 + support / 8;
        if (point.Length <= 2 * batch || members.Length - support <= (newcomers == 0 && Set.Unknown == 0 ? int.MaxValue : Set.Unknown > 0 || restricted.FormsGramOften ? spare : 3 * spare))
            return;
        for (int k = 0, first = 0; k < members.Length; k++)
        {
            first = groups is not null && groupOf[members[k]] >= 0 && groupOf[members[k]] == groupOf[members[first]] ? first : k;
            scratch[k] = first == k ? Margin(members[k]) : scratch[first];
        }

        Vec.Grow(ref idle, members.Length);
        Vec.Grow(ref chosen, point.Length);
        scratch.AsSpan(0, members.Length).CopyTo(idle);
        double cut = Math.Min(Selection.KthLargest(idle.AsSpan(0, members.Length), support + spare), 0);
        int kept = 0;
        for (int k = 0; k < members.Length; k++)
        {
            if (scratch[k] >= cut)
                chosen[kept++] = k;
        }

        Set.Keep(chosen.AsSpan(0, kept));
    }
}
