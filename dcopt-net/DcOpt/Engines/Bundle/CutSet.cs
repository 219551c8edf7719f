namespace DcOpt;

/// <summary>A bounded bundle. When it is full an idle cut goes, or else the two lightest are merged (Kiwiel 1990).</summary>
internal sealed class CutSet(int size, int rows)
{
    private readonly Cut?[] cuts = new Cut?[Math.Clamp(2 * size + 8, 16, 120)];

    public int Count { get; private set; }

    public Cut this[int index] => cuts[index]!;

    public void Clear() => Count = 0;

    public void RemoveLast() => Count--;

    /// <summary>Room for a new cut, to be filled in.</summary>
    public Cut Add()
    {
        if (Count == cuts.Length)
        {
            int worst = Lightest(-1);
            if (this[worst].Weight > 0)
                this[Lightest(worst)].Absorb(this[worst]);
            (cuts[worst], cuts[Count - 1]) = (cuts[Count - 1], cuts[worst]);
            Count--;
        }

        Cut cut = cuts[Count++] ??= new Cut(size, rows);
        (cut.Error, cut.Distance, cut.Weight, cut.IdleSteps) = (0, 0, 0, 0);
        return cut;
    }

    /// <summary>Follows the centre along a step over which the function rose by so much.</summary>
    public void Recentre(ReadOnlySpan<double> step, double rise)
    {
        double length = Vec.Norm(step);
        for (int i = 0; i < Count; i++)
        {
            // After a fall by many orders of magnitude, rounding is all that is left of an old error.
            double along = Vec.Dot(this[i].Slope, step);
            this[i].Error += rise - along + 8 * Vec.Epsilon * (Math.Abs(rise) + Math.Abs(along));
            this[i].Distance += length;
        }
    }

    /// <summary>Writes the weighted mean of the cuts.</summary>
    public void Average(Cut mean)
    {
        (mean.Weight, mean.Error, mean.Distance) = (0, 0, 0);
        for (int i = 0; i < Count; i++)
        {
            if (this[i].Weight > 0)
                mean.Absorb(this[i]);
        }
    }

    private int Lightest(int except)
    {
        int lightest = except == 0 ? 1 : 0;
        for (int i = 0; i < Count; i++)
        {
            if (i != except && (this[i].Weight, -this[i].IdleSteps).CompareTo((this[lightest].Weight, -this[lightest].IdleSteps)) < 0)
                lightest = i;
        }

        return lightest;
    }
}
