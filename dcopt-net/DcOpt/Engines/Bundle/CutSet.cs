using static DcOpt.BundleSettings;

namespace DcOpt;

/// <summary>
/// A bounded bundle. When it is full an idle cut goes, or else the two lightest are merged (Kiwiel 1990).
/// </summary>
internal sealed class CutSet(int size, int rows)
{
    private readonly Cut?[] cuts = new Cut?[Capacity(size)];

    public int Count { get; private set; }

    public Cut this[int index] => cuts[index]!;

    public Cut Newest => this[Count - 1];

    public void Clear() => Count = 0;

    public void RemoveLast() => Count--;

    /// <summary>Room for a new cut, to be filled in.</summary>
    public Cut Add()
    {
        if (Count == cuts.Length)
            DropLightest();
        Cut cut = cuts[Count++] ??= new Cut(size, rows);
        cut.Reset();
        return cut;
    }

    public void SetWeights(ReadOnlySpan<double> weights)
    {
        for (int i = 0; i < Count; i++)
        {
            this[i].Weight = weights[i];
            this[i].IdleSteps = weights[i] > 0 ? 0 : this[i].IdleSteps + 1;
        }
    }

    /// <summary>Follows the centre along a step over which the function rose by so much.</summary>
    public void Recentre(ReadOnlySpan<double> step, double rise)
    {
        double length = Vec.Norm(step);
        for (int i = 0; i < Count; i++)
        {
            // After a fall by many orders of magnitude, rounding is all that is left of an old error.
            double along = Vec.Dot(this[i].Slope, step);
            this[i].Error += rise - along + RecentringRounding * (Math.Abs(rise) + Math.Abs(along));
            this[i].Distance += length;
        }
    }

    /// <summary>Writes the weighted mean of the cuts.</summary>
    public void Average(Cut mean)
    {
        mean.Reset();
        for (int i = 0; i < Count; i++)
        {
            if (this[i].Weight > 0)
                mean.Absorb(this[i]);
        }
    }

    /// <summary>A minimum may need a cut for each entry and one more, and with fewer the method crawls.</summary>
    private static int Capacity(int size) =>
        Math.Clamp(size + Math.Min(BaseCuts + size, MostSpareCuts), LeastCuts, MostCuts);

    /// <summary>Of two cuts with the same weight, the one that has been idle for longer is the lighter.</summary>
    private static bool IsLighter(Cut cut, Cut other) =>
        cut.Weight.CompareTo(other.Weight) is var order and not 0 ? order < 0 : cut.IdleSteps > other.IdleSteps;

    /// <summary>A cut with weight is merged into the next lightest, which keeps the aggregate in the model.</summary>
    private void DropLightest()
    {
        int lightest = Lightest(except: -1);
        if (this[lightest].Weight > 0)
            this[Lightest(except: lightest)].Absorb(this[lightest]);
        (cuts[lightest], cuts[Count - 1]) = (cuts[Count - 1], cuts[lightest]);
        Count--;
    }

    private int Lightest(int except)
    {
        int lightest = except == 0 ? 1 : 0;
        for (int i = 0; i < Count; i++)
        {
            if (i != except && IsLighter(this[i], this[lightest]))
                lightest = i;
        }

        return lightest;
    }
}
