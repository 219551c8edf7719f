namespace DcOpt;

/// <summary>The vectors of a Newton step on a working set, by position in the set.</summary>
internal sealed class SetIterate(WorkingColumns set)
{
    private double[] point = [], start = [], gradient = [];

    /// <summary>The iterate; during a step, the minimiser of the model.</summary>
    public Span<double> Point => point.AsSpan(0, set.Count);

    /// <summary>Where the step began.</summary>
    public Span<double> Start => start.AsSpan(0, set.Count);

    /// <summary>The gradient of everything but P.</summary>
    public Span<double> Gradient => gradient.AsSpan(0, set.Count);

    public bool HasMoved => !Point.SequenceEqual(Start);

    public void EnsureCapacity(int count)
    {
        Vec.Grow(ref point, count);
        Vec.Grow(ref start, count);
        Vec.Grow(ref gradient, count);
    }

    /// <summary>Takes the point from x. False if x has a nonzero outside the set.</summary>
    public bool TryGather(ReadOnlySpan<double> x)
    {
        set.Gather(x, Point);
        return Vec.Nonzeros(x) == Vec.Nonzeros(Point);
    }

    /// <summary>Writes to x the point at this share of the step. A full step lands on kinks exactly.</summary>
    public void PlaceTrial(double length, Limits? box, Span<double> x)
    {
        ReadOnlySpan<int> members = set.Members;
        for (int k = 0; k < members.Length; k++)
        {
            int j = members[k];
            x[j] = length == 1 ? point[k] : Limits.Clip(box, j, start[k] + length * (point[k] - start[k]));
        }
    }
}

/// <summary>Copies between a whole vector and its entries on a working set.</summary>
internal static class SetCopies
{
    public static void Gather(this WorkingColumns set, ReadOnlySpan<double> whole, Span<double> onSet)
    {
        ReadOnlySpan<int> members = set.Members;
        for (int k = 0; k < members.Length; k++)
            onSet[k] = whole[members[k]];
    }

    public static void Scatter(this WorkingColumns set, ReadOnlySpan<double> onSet, Span<double> whole)
    {
        ReadOnlySpan<int> members = set.Members;
        for (int k = 0; k < members.Length; k++)
            whole[members[k]] = onSet[k];
    }
}
