namespace DcOpt;

/// <summary>Each entry is one of a few values.</summary>
public sealed class Discrete : Indicator, IFiniteValues, IProxInBox
{
    private readonly double[] values;

    /// <summary>Creates the set.</summary>
    /// <param name="values">The values, in any order.</param>
    public Discrete(ReadOnlySpan<double> values)
    {
        Require.That(!values.IsEmpty, "values must not be empty.");
        Require.AllFinite(values, nameof(values));

        // Adding zero turns −0 into 0.
        this.values = [.. values.ToArray().Select(value => value + 0.0).Distinct().Order()];
    }

    ReadOnlySpan<double> IFiniteValues.Values => values;

    internal override Traits Traits => Traits.Set | Traits.Prox | Traits.UnitFree;

    private protected override bool IsEntrywise => true;

    bool IProxInBox.AcceptsBox(Limits box) => Enumerable.Range(0, Size).All(j => !Allowed(box, j).IsEmpty);

    /// <summary>The values within the bounds of entry j.</summary>
    internal ReadOnlySpan<double> Allowed(Limits? box, int j)
    {
        if (box is null)
            return values;
        int first = values.AsSpan().BinarySearch(box.Lower[j]), last = values.AsSpan().BinarySearch(box.Upper[j]);
        return values.AsSpan((first < 0 ? ~first : first)..(last < 0 ? ~last : last + 1));
    }

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        for (int j = 0; j < v.Length; j++)
            u[j] = double.IsNaN(v[j]) ? v[j] : Nearest(Allowed(box, j), v[j]);
    }

    /// <summary>By bisection on the midpoints; a tie goes to the larger value.</summary>
    private static double Nearest(ReadOnlySpan<double> rising, double v)
    {
        int low = 0, high = rising.Length - 1;
        while (low < high)
        {
            int middle = (low + high) / 2;
            if (v < rising[middle] / 2 + rising[middle + 1] / 2)
                high = middle;
            else
                low = middle + 1;
        }

        return rising[low];
    }
}
