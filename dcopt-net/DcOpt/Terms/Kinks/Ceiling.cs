namespace DcOpt;

/// <summary>The level to which the prox of a maximum, or the projection on its epigraph, lowers the entries.</summary>
internal static class Ceiling
{
    /// <summary>The first largest entry, or a NaN if there is one.</summary>
    public static int IndexOfLargest(ReadOnlySpan<double> a)
    {
        int top = 0;
        for (int j = 1; j < a.Length; j++)
            top = a[j] > a[top] || double.IsNaN(a[j]) ? j : top;
        return top;
    }

    /// <summary>
    /// The s with Σ max(aⱼ − s, 0) = cut + pull·s, by Newton's method from a level below it (Michelot 1986). Each step
    /// drops an entry, or is the last.
    /// </summary>
    public static double Find(ReadOnlySpan<double> a, double level, double cut, double pull)
    {
        for (int before = int.MaxValue; ;)
        {
            double excess = 0;
            int above = 0;
            foreach (double entry in a)
            {
                excess += entry > level ? entry - level : 0;
                above += entry > level ? 1 : 0;
            }

            if (above == 0 || above >= before)
                return level;
            level += (excess - cut - pull * level) / (above + pull);
            before = above;
        }
    }
}
