using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// How far the gradient of each coordinate exceeds what P can balance there. A coordinate outside the working set with
/// a positive margin is a violator: it would move. A group's margin stands at its first entry.
/// </summary>
/// <param name="simple">P.</param>
/// <param name="restricted">The problem on the set.</param>
/// <param name="point">The iterate. Its owner calls <see cref="Forget"/> after changing it or the gradient.</param>
/// <param name="gradient">The gradient there.</param>
internal sealed class Margins(ProxPart simple, RestrictedProblem restricted, double[] point, double[] gradient)
{
    private const int NotCounted = -1;

    private readonly WorkingColumns set = restricted.Set;
    private readonly Groups? groups = simple.Radial?.Groups;
    private readonly int[] groupOf = simple.Radial?.Groups.GroupOfEach(point.Length) ?? [];

    // Most points of a path need no new column, and so never fill this.
    private double[] values = [];
    private double meanCurvature;
    private int violators = NotCounted;

    /// <summary>Once violators have been counted and there are some, every margin; −∞ for a member.</summary>
    public Span<double> Values => values;

    /// <summary>The group of an entry; negative if it has none.</summary>
    public int GroupOf(int j) => groups is null ? -1 : groupOf[j];

    public void Forget() => violators = NotCounted;

    public int CountViolators()
    {
        if (violators != NotCounted)
            return violators;
        meanCurvature = simple.CanJump ? restricted.MeanCurvature() : 0;
        if (HasSurelyNoViolator())
            return violators = 0;
        FindAll();
        int count = 0;
        foreach (double margin in values)
            count += margin > 0 ? 1 : 0;
        return violators = count;
    }

    /// <summary>The margin of one entry, after <see cref="CountViolators"/>; +∞ if it must be in the set.</summary>
    public double At(int j)
    {
        if (groups is not null)
            return OfGroup(j);
        double x = point[j];
        if (x == 0 && simple.Box is null)
        {
            double curvature = simple.CanJump ? restricted.CurvatureAt(j, meanCurvature) : 1;
            return Math.Abs(gradient[j]) - simple.ZeroThreshold(j, curvature);
        }

        if (x != 0 && simple.IsFree(j, x))
            return double.PositiveInfinity;
        var (left, right) = simple.Slopes(j, x);
        double margin = Math.Max(-gradient[j] - right, gradient[j] + left);
        return simple.CanJump ? Math.Max(margin, OfJump(j)) : margin;
    }

    private void FindAll()
    {
        Vec.Grow(ref values, point.Length);
        bool hasOneThreshold = simple.IsUniform && !simple.CanJump;
        if (hasOneThreshold)
        {
            TensorPrimitives.Abs<double>(gradient, values);
            TensorPrimitives.Subtract(values, simple.ZeroThreshold(0, 1), values);
        }

        for (int j = 0; j < point.Length; j++)
        {
            if (!hasOneThreshold || point[j] != 0)
                values[j] = At(j);
        }

        foreach (int j in set.Members)
            values[j] = double.NegativeInfinity;
    }

    /// <summary>Looks only at entries that are nonzero, or whose gradient exceeds the least threshold of any.</summary>
    private bool HasSurelyNoViolator()
    {
        if (!simple.IsUniform)
            return false;

        // The threshold grows with the curvature.
        double least = simple.ZeroThreshold(0, simple.CanJump ? restricted.LeastCurvature(meanCurvature) : 1);
        return !HasViolatorAbove(point, 0) && !HasViolatorAbove(gradient, least);
    }

    private bool HasViolatorAbove(ReadOnlySpan<double> sizes, double threshold)
    {
        for (int j = Vec.NextAbove(sizes, 0, threshold); j < sizes.Length; j = Vec.NextAbove(sizes, j + 1, threshold))
        {
            if (!set.Contains(j) && At(j) > 0)
                return true;
        }

        return false;
    }

    /// <summary>Positive if a prox step along the coordinate would take it off its kink or bound.</summary>
    private double OfJump(int j)
    {
        double x = point[j];
        double curvature = restricted.CurvatureAt(j, meanCurvature);
        double excess = Math.Abs(gradient[j]) - simple.ZeroThreshold(j, curvature);
        bool jumps = (x != 0 || excess > 0) && simple.ProxAt(j, x - gradient[j] / curvature, 1 / curvature) != x;
        return jumps ? Math.Max(excess, double.Epsilon) : Math.Min(excess, 0);
    }

    private double OfGroup(int j)
    {
        int group = groupOf[j];
        if (group >= 0 && groups![group][0] != j)
            return double.NegativeInfinity;
        if (group < 0 || groups!.Norm(group, point) > 0)
            return double.PositiveInfinity;
        ScalarPenalty profile = simple.Radial!.Penalty;
        double curvature = simple.CanJump ? LargestCurvature(groups[group]) : 1;
        double threshold = curvature * profile.DeadZone(profile.Lam[group], simple.CoreWeight / curvature);
        return groups.Norm(group, gradient) - threshold;
    }

    private double LargestCurvature(ReadOnlySpan<int> entries)
    {
        double largest = 0;
        foreach (int j in entries)
            largest = Math.Max(largest, restricted.CurvatureAt(j, meanCurvature));
        return largest;
    }
}
